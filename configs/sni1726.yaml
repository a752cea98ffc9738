# From seismic sources to the design values of SNI 1726:2019, with a lookup page.
# The sources are invented. They are not Indonesia's model, and these maps are not for design.
#
# After `rtgm map`, open out/sni1726/web/index.html. For a site's report, and for an annex:
#
#     rtgm site out/sni1726/rtgm.nc --lon 115.22 --lat -8.65 --site-class SD --report site.pdf
#     rtgm table out/sni1726/rtgm.nc --places data/sni1726/places.csv --output annex.xlsx
title: Bali under SNI 1726:2019 (invented hazard, not for design)

code: codes/sni1726.yaml      # it says what to compute: PGA, 0.2 s and 1 s on rock

sources:                      # ready-made curves would go under `hazard` instead
  model: ../data/sni1726/sources.xml
  gmm:
    Active Shallow Crust: BSSA14
    Subduction Interface: BCHydro-interface
  spacing: 0.05               # degrees between sites
region: [114.4, -8.9, 115.75, -8.0]

deterministic:
  scenario: disaggregation    # the cap comes from the sources that make up each site's hazard

long_period: 12               # TL in s: invented. The standard maps it, so give a raster or polygons

output:
  directory: ../out/sni1726
  formats: [netcdf, csv, html]
  places: ../data/sni1726/places.csv
  metadata:
    edition: Example
    comment: The hazard is invented, and the code file was not compared with the standard. Not for design.
