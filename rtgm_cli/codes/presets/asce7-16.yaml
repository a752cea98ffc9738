# ASCE 7-16, as first printed: its supplements are not applied.
#
# Sources: the USGS design service (usgs/earthquake-design-ws) for the target, the factors at 0.2
# and 1 s, the limits on rock and the site coefficients; OpenQuake for the factor at 5 s.
# Not every rule could be checked against the service, and none against the text of the standard.

title: ASCE 7-16
rock: 760
rock_classes: [BC]
# The boundaries are round numbers in ft/s.
site_classes: {A: 1524, B: 762, B-estimated: null, C: 365.76, D: 182.88, D-default: null, E: 0}
typical_vs30: {A: 2000, B: 1150, BC: 760, C: 537, D: 259, E: 150}
target: {risk: 1% in 50 years, probability_at_design: 0.1, beta: 0.6}
directivity: {SA(0.2): 1.1, SA(1.0): 1.3, SA(5.0): 1.5}

# Sections 21.2.2 and 21.5.2 give the limit_factors: the site factors at each lower limit, except
# that D and E have an Fa and an Fv of their own. Where section 11.4.8 asks for a site-specific
# study, the service gives no value.
mapped:
  Ss:
    imt: SA(0.2)
    basis: risk-targeted
    lower_limit: 1.5
    limit_factors: {A: 0.8, B: 0.9, BC: 1, C: 1.2, D: 1, E: 1}
    design_factor: 2/3
    names: [SMS, SDS]
    factor_name: Fa
    levels: [0.25, 0.5, 0.75, 1.0, 1.25, 1.5]
    site_factors:
      A: 0.8
      B: 0.9
      B-estimated: 1.0
      C: [1.3, 1.3, 1.2, 1.2, 1.2, 1.2]
      D: [1.6, 1.4, 1.2, 1.1, 1.0, 1.0]
      D-default: [1.6, 1.4, 1.2, 1.2, 1.2, 1.2]
      E: [2.4, 1.7, 1.3, 1.3, 1.3, 1.3]
    site_specific_from: {E: 1}
  S1:
    imt: SA(1.0)
    basis: risk-targeted
    lower_limit: 0.6
    limit_factors: {A: 0.8, B: 0.8, BC: 1, C: 1.4, D: 2.5, E: 4}
    design_factor: 2/3
    names: [SM1, SD1]
    factor_name: Fv
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      A: 0.8
      B: 0.8
      B-estimated: 1.0
      C: [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]
      D: [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
      D-default: [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
      E: 4.2
    site_specific_from: {D: 0.2, D-default: 0.2, E: 0.2}
  MCE_G:
    imt: PGA
    basis: 2% in 50 years
    listed: false
    lower_limit: 0.5
    limit_factors: {A: 0.8, B: 0.9, BC: 1, C: 1.2, D: 1.1, E: 1.2}
    names: [PGA_M]
    factor_name: Fpga
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      A: 0.8
      B: 0.9
      B-estimated: 1.0
      C: [1.3, 1.2, 1.2, 1.2, 1.2, 1.2]
      D: [1.6, 1.4, 1.3, 1.2, 1.1, 1.1]
      D-default: [1.6, 1.4, 1.3, 1.2, 1.2, 1.2]
      E: [2.4, 1.9, 1.6, 1.4, 1.2, 1.1]

spectrum: {shape: two-period, from: [SDS, SD1]}
importance: {scales: forces, factors: {I: 1.0, II: 1.0, III: 1.25, IV: 1.5}}
categories:
  order: [A, B, C, D, E, F]
  rules:
    - {by: SDS, from: [0.167, 0.33, 0.5], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: SD1, from: [0.067, 0.133, 0.2], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: S1, from: [0.75], gives: [A, E], IV: [A, F]}

motion_name: MCE_R
descriptions:
  Ss: MCE_R at 0.2 s on reference rock
  S1: MCE_R at 1 s on reference rock
  Fa: short-period site coefficient
  Fv: long-period site coefficient
  Fpga: site coefficient for PGA
  SMS: short-period MCE_R for the site class
  SM1: MCE_R at 1 s for the site class
  SDS: short-period design acceleration
  SD1: design acceleration at 1 s
  PGA_M: MCE_G peak ground acceleration for the site class
  SDC: seismic design category, risk categories I to III
  SDC_IV: seismic design category, risk category IV
