# Indonesia's SNI 1726:2019.
#
# This file was not compared with the standard's text, and is no statement of compliance. The site
# classes, the three tables, the spectrum, the importance factors and the edges of the categories are
# as at least two public programs give them. Other numbers are marked "one source" or "unchecked".
#
# Every acceleration here is in g. `rtgm check` says how it understood the file.
title: SNI 1726:2019

rock: 760                     # the Vs30 of the mapped values, in m/s: unchecked
# Each class lies above its Vs30. SF has no factors below, so it always needs a site study.
site_classes: {SA: 1500, SB: 750, SC: 350, SD: 175, SE: 0, SF: null}

target:
  risk: 1% in 50 years        # of collapse. One source: Partono and others (2019), before the standard
  probability_at_design: 0.1  # the chance of collapse at the mapped value: unchecked
  beta: 0.65                  # one source, the same

mapped:
  Ss:
    imt: SA(0.2)
    basis: risk-targeted
    directivity: 1.1          # geometric mean to maximum direction: one source, the same
    lower_limit: 1.5          # of the deterministic cap: unchecked, inferred from published values
    names: [SMS, SDS]         # on the site's own ground, and then for design
    design_factor: 2/3
    factor_name: Fa
    levels: [0.25, 0.5, 0.75, 1.0, 1.25, 1.5]   # of Ss. Factors are linear between, constant beyond
    site_factors:
      SA: 0.8
      SB: 0.9
      SC: [1.3, 1.3, 1.2, 1.2, 1.2, 1.2]
      SD: [1.6, 1.4, 1.2, 1.1, 1.0, 1.0]
      SE: [2.4, 1.7, 1.3, 1.1, 0.9, 0.8]
    # Whether soft ground needs a site study in strong shaking is unchecked. If so, say from where:
    # site_specific_from: {SE: 1.0}
  S1:
    imt: SA(1.0)
    basis: risk-targeted
    directivity: 1.3          # one source
    lower_limit: 0.6          # unchecked, inferred
    names: [SM1, SD1]
    design_factor: 2/3
    factor_name: Fv
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      SA: 0.8
      SB: 0.8
      SC: [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]
      SD: [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
      SE: [4.2, 3.3, 2.8, 2.4, 2.2, 2.0]
  PGA:
    imt: PGA
    basis: 2% in 50 years     # a geometric mean, and not risk-targeted
    lower_limit: 0.6          # unchecked, inferred
    names: [PGA_M]
    factor_name: FPGA
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      SA: 0.8
      SB: 0.9
      SC: [1.3, 1.2, 1.2, 1.2, 1.2, 1.2]
      SD: [1.6, 1.4, 1.3, 1.2, 1.1, 1.1]
      SE: [2.4, 1.9, 1.6, 1.4, 1.2, 1.1]

spectrum: {shape: two-period, from: [SDS, SD1]}   # TL is the config's `long_period`

importance:                   # Ie multiplies the forces, and not the spectrum
  scales: forces
  factors: {I: 1.0, II: 1.0, III: 1.25, IV: 1.5}

categories:                   # the seismic design category: the most severe of the rules governs
  order: [A, B, C, D, E, F]
  rules:                      # the lists for IV, and the whole of the last rule: one source
    - {by: SDS, from: [0.167, 0.33, 0.5], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: SD1, from: [0.067, 0.133, 0.2], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: S1, from: [0.75], gives: [A, E], IV: [A, F]}
