# Eurocode 8's agR, made risk-targeted and set beside the 475-year map.
# The hazard is invented. It is not Italy's, and these maps are not for design.
#
# The code and its risk target are in codes/eurocode8.yaml. To see what risk the 475-year map gives,
# and which target (`neutral_risk`) would leave its mean as it is:
#
#     rtgm calibrate --config eurocode8.yaml --output out/calibration
#
# After `rtgm map`, open out/eurocode8/web/index.html. This draws the risk-targeted map, the
# 475-year map and their ratio, and the next line writes an annex that has all three:
#
#     rtgm plot out/eurocode8/rtgm.nc --output atlas.pdf --layer agr,uhgm,c_r
#     rtgm table out/eurocode8/rtgm.nc --places data/eurocode8/places.csv --output annex.xlsx
title: Sicily under Eurocode 8 (invented hazard, not for design)

code: codes/eurocode8.yaml

hazard:                       # PGA on rock is all that this code needs. Put your own curves here
  path: ../data/eurocode8/pga.csv
  imt: PGA
  values: rate
  site_class: rock

output:
  directory: ../out/eurocode8
  formats: [netcdf, geotiff, csv, html]
  places: ../data/eurocode8/places.csv
  metadata:
    edition: Example
    comment: The hazard is invented, and the code file was not compared with the standard. Not for design.
