# Damage, collapse and loss for four building types in Metro Manila: `rtgm risk`.
#
# The buildings, assets and costs are invented, and the sources are illustrative. They are not
# PHIVOLCS's, and these results are not for design or for any decision.
title: Risk to buildings in Manila (invented inputs, illustrative)

# The curves are computed from sources, so that every building has them at its own period.
# Ready-made curves would go under `hazard`, as in manila.yaml.
sources:
  job: ../data/manila/model/job.ini
site_classes: {D: 370}        # with more classes, the exposure needs a column site_class

# MCE_R, for the scores, as in manila.yaml.
imts: [SA(0.2), SA(0.61), SA(1.0)]
target: {beta: 0.7}
directivity: {SA(0.2): 1.1, SA(1.0): 1.3}
deterministic:
  faults: ../data/manila/faults.geojson
  lower_limit: 1.5
  directivity_on_lower_limit: true

buildings:                    # invented; medians in g, states from lightest to collapse
  - name: house
    imt: SA(0.2)
    damage_states:
      damaged: {median: 0.9, beta: 0.6, repair_cost_ratio: 0.2}
      collapse: {median: 2.2, beta: 0.6, repair_cost_ratio: 1.0}
  - name: house-retrofit
    imt: SA(0.2)
    damage_states:
      damaged: {median: 1.4, beta: 0.55, repair_cost_ratio: 0.2}
      collapse: {median: 3.4, beta: 0.55, repair_cost_ratio: 1.0}
  - name: frame
    imt: SA(0.61)
    damage_states:
      damaged: {median: 0.55, beta: 0.5, repair_cost_ratio: 0.25}
      collapse:
        median: 1.5
        beta: {rtr: 0.4, dr: 0.2, td: 0.2, mdl: 0.2}   # the parts of FEMA P-695
        repair_cost_ratio: 1.0
  - name: frame-retrofit
    imt: SA(0.61)
    damage_states:
      damaged: {median: 0.9, beta: 0.5, repair_cost_ratio: 0.25}
      collapse: {median: 2.6, beta: 0.5, repair_cost_ratio: 1.0}

exposure: ../data/manila-risk/exposure.csv   # invented; millions of pesos

assessment:
  spans: [50, 150]            # years
  hazard_levels: [10% in 50 years, 2% in 50 years]
  discount_rate: 0.03
  horizon: 50                 # years of loss in a present value

output:
  directory: ../out/manila-risk
  sheets:                     # rtgm's own coast is too coarse for a city
    land: ../data/manila/land.geojson
    land_credit: "Coast: © OpenStreetMap contributors"
  metadata:
    edition: Example
    comment: The buildings and assets are invented, and the hazard is illustrative. Not for design.
