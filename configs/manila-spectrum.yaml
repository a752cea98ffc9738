# The method of manila.yaml at ten periods, for a whole spectrum at any site, and its lookup page.
# The values at 0.2 and 1 s are those of manila.yaml.
#
# The curves are illustrative. They are not PHIVOLCS's, and these maps are not for design.
title: Metro Manila (illustrative, not for design)

hazard:
  - path: ../data/manila/hazard/{site_class}/hazard_curve-mean-*.csv   # PGA, 0.2 s and 1 s
  - path: ../data/manila/periods.nc                                    # seven more periods

site_classes: {A: 1500, B: 780, C: 560, D: 370, E: 180}   # Vs30 in m/s

target:
  beta: 0.7
  risk: 1% in 50 years
  probability_at_design: 0.1

directivity: {SA(0.2): 1.1, SA(1.0): 1.3}   # linear in period between these, and constant beyond

deterministic:
  faults: ../data/manila/faults.geojson     # M7.3 on the West Valley Fault
  gmm: BA08
  percentile: 84
  # The paper gives limits only at 0.2 s (1.5 Fa) and 1 s (0.6 Fv). The rest are this example's:
  # 0.4 × 1.5 Fa at PGA, the lesser of 1.5 Fa and 0.6 Fv / T below 1 s, and 0.6 Fv / T beyond.
  lower_limit:
    A: {PGA: 0.48, 0.1: 1.2, 0.2: 1.2, 0.3: 1.2, 0.5: 0.96, 0.75: 0.64, 1.0: 0.48, 1.5: 0.32, 2.0: 0.24, 3.0: 0.16}
    B: {PGA: 0.54, 0.1: 1.35, 0.2: 1.35, 0.3: 1.35, 0.5: 0.96, 0.75: 0.64, 1.0: 0.48, 1.5: 0.32, 2.0: 0.24, 3.0: 0.16}
    C: {PGA: 0.72, 0.1: 1.8, 0.2: 1.8, 0.3: 1.8, 0.5: 1.68, 0.75: 1.12, 1.0: 0.84, 1.5: 0.56, 2.0: 0.42, 3.0: 0.28}
    D: {PGA: 0.6, 0.1: 1.5, 0.2: 1.5, 0.3: 1.5, 0.5: 1.5, 0.75: 1.5, 1.0: 1.5, 1.5: 1, 2.0: 0.75, 3.0: 0.5}
    E: {PGA: 0.6, 0.1: 1.5, 0.2: 1.5, 0.3: 1.5, 0.5: 1.5, 0.75: 1.5, 1.0: 2.4, 1.5: 1.6, 2.0: 1.2, 3.0: 0.8}
  directivity_on_lower_limit: true

output:
  directory: ../out/manila-spectrum
  formats: [netcdf]           # add html for the lookup page, in web/
  boundaries: ../data/manila/districts.geojson
  places: ../data/manila/places.csv
  sheets:                     # rtgm's own coast is too coarse for a city
    land: ../data/manila/land.geojson
    land_credit: "Coast: © OpenStreetMap contributors"
  metadata:
    edition: Example
    comment: The hazard curves are illustrative. They are not PHIVOLCS's, and not for design.
