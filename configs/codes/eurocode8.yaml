# Eurocode 8 with a risk-targeted agR. Edit it to suit your national annex.
#
# This file was not compared with the standard's text, and is no statement of compliance. The ground
# types, S, TB, TC, TD and the importance factors are the recommended values for the Type 1 spectrum,
# as at least two public programs give them. Those marked "unchecked" rest on no source.
#
# Every acceleration here is in g. `rtgm check` says how it understood the file.
title: EN 1998-1:2004, Type 1, with a risk-targeted agR

rock: 800                     # the Vs30 of the mapped values, in m/s
# Each ground type lies above its Vs30. E is a thin soft layer on rock, so it is chosen only by name.
site_classes: {A: 800, B: 360, C: 180, D: 0, E: null}

# Eurocode 8 has no risk target: these three numbers are this example's, and are unchecked.
# A risk means nothing without the other two, so change them together. `rtgm calibrate` finds the
# risk that keeps the mean of today's map: see eurocode8.yaml.
target:
  risk: 6.4e-5 per year       # of collapse: the neutral risk of the invented curves
  probability_at_design: 0.001   # the anchor: the chance of collapse when the shaking is agR
  beta: 0.6                   # the spread of the fragility, in natural logarithms
  uniform_hazard: 475 years   # the standard's own map, which the layer `uhgm` holds

mapped:
  agR:                        # the reference peak ground acceleration on type A
    imt: PGA
    basis: risk-targeted      # the standard has: 475 years
    # minimum: 0.04           # a floor, if your annex has one
    names: [agS]              # on the site's own ground
    factor_name: S
    site_factors: {A: 1.0, B: 1.2, C: 1.15, D: 1.35, E: 1.4}

spectrum:                     # elastic and horizontal, with 5% damping
  shape: one-anchor
  from: [agS]
  plateau: 2.5
  last_period: 4
  corners:                    # TB, TC and TD, in s
    A: [0.15, 0.4, 2.0]
    B: [0.15, 0.5, 2.0]
    C: [0.2, 0.6, 2.0]
    D: [0.2, 0.8, 2.0]
    E: [0.15, 0.5, 2.0]

importance:                   # γI multiplies the spectrum
  scales: motion
  factors: {I: 0.8, II: 1.0, III: 1.2, IV: 1.4}

# units: m/s2                 # for what the public reads. Layers, CSV and JSON stay in g
