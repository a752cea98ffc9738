# What one earthquake could cost 240 assets in Metro Manila: `rtgm loss`.
#
# The buildings, assets and costs are invented, and the sources are illustrative. They are not
# PHIVOLCS's, and these results are not for design or for any decision.
title: Earthquake loss in Metro Manila, in millions of pesos (invented inputs, illustrative)

sources:
  model: ../data/manila/model/source_model.xml
  gmm:
    Active Shallow Crust: {BA08: 0.5, BSSA14: 0.5}
    Subduction Interface: AbrahamsonEtAl2015SInter
    Subduction IntraSlab: AbrahamsonEtAl2015SSlab
site_classes: {D: 370}        # with more classes, the exposure needs a column site_class

buildings: ../data/manila-loss/buildings.csv
exposure: ../data/manila-loss/exposure.csv   # millions of pesos; its column `group` is the city

assessment:
  spans: [50, 150]            # years
  discount_rate: 0.03
  horizon: 50                 # years of loss in a present value

loss:                         # these are the defaults
  return_periods: [50, 100, 250, 475, 1000, 2475, 10000]
  design_return_periods: [475, 2475]   # the first ranks the retrofits
  events: 20000
  seed: 0

output:
  directory: ../out/manila-loss
  boundaries: ../data/manila/districts.geojson   # for the map, as are the next
  sheets:                     # rtgm's own coast is too coarse for a city
    land: ../data/manila/land.geojson
    land_credit: "Coast: © OpenStreetMap contributors"
