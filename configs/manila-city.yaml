# The maps of manila.yaml, cut to the outline of the City of Manila and resampled to 250 m cells.
# The sites are about 2 km apart: small cells give a smooth picture, not more knowledge.
#
# The curves are illustrative. They are not PHIVOLCS's, and these maps are not for design.
title: City of Manila at 250 m (illustrative, not for design)

hazard:
  # OpenQuake exports, a folder for each site class. Paths are relative to this file.
  path: ../data/manila/hazard/{site_class}/hazard_curve-mean-*.csv

imts: [SA(0.2), SA(1.0)]
site_classes: {A: 1500, B: 780, C: 560, D: 370, E: 180}   # Vs30 in m/s

target:
  beta: 0.7                   # the mean over the paper's twelve frames
  risk: 1% in 50 years
  probability_at_design: 0.1

directivity: {SA(0.2): 1.1, SA(1.0): 1.3}   # geometric mean to maximum direction

deterministic:
  faults: ../data/manila/faults.geojson     # M7.3 on the West Valley Fault
  gmm: BA08
  percentile: 84
  lower_limit:                # 1.5 Fa and 0.6 Fv in g, from the paper's Appendix IX
    A: {SA(0.2): 1.2, SA(1.0): 0.48}
    B: {SA(0.2): 1.35, SA(1.0): 0.48}
    C: {SA(0.2): 1.8, SA(1.0): 0.84}
    D: {SA(0.2): 1.5, SA(1.0): 1.5}
    E: {SA(0.2): 1.5, SA(1.0): 2.4}
  directivity_on_lower_limit: true          # the paper applies the factors last

region: ../data/manila/manila.geojson       # cells whose centres lie outside it are no-data
grid:
  crs: EPSG:32651             # UTM zone 51N
  resolution: 250             # metres

output:
  directory: ../out/manila-city
  formats: [netcdf, geotiff, csv]
  sheets:                     # rtgm's own coast is too coarse for a city
    land: ../data/manila/land.geojson
    land_credit: "Coast: © OpenStreetMap contributors"
  metadata:
    edition: Example
    comment: The hazard curves are illustrative. They are not PHIVOLCS's, and not for design.
