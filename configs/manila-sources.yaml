# From seismic sources to a whole ASCE 7-22 edition: eight site classes at 22 periods, and the
# design parameters. The hazard is computed at the first run, and again only if its inputs change.
#
# The source model is invented. It is not PHIVOLCS's, and these maps are not for design.
title: Metro Manila from sources, ASCE 7-22 (illustrative, not for design)

code: asce7-22                # its classes, periods, target, directivity and lower limits

sources:
  # An OpenQuake job: faults, a background area, the Manila Trench and its slab, and 299 sites.
  job: ../data/manila/model/job.ini

deterministic:
  scenario: disaggregation    # the cap comes from the sources that make up each site's hazard

output:
  directory: ../out/manila-sources
  formats: [netcdf, csv]      # add geotiff for a raster of every map
  places: ../data/manila/places.csv
  sheets:                     # rtgm's own coast is too coarse for a city
    land: ../data/manila/land.geojson
    land_credit: "Coast: © OpenStreetMap contributors"
  metadata:
    edition: Example
    comment: The source model is invented. It is not PHIVOLCS's, and not for design.
