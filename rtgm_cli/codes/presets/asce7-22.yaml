# ASCE 7-22.
#
# Sources: the USGS design service for the target and the limits of class BC; the USGS
# hazard code (MaxDirection.java) for the factors; OpenQuake for the other classes' limits.
# Not every rule could be checked against the service, and none against the text of the standard.

title: ASCE 7-22
rock: 760
rock_classes: [BC]
# The boundaries are round numbers in ft/s.
site_classes: {A: 1524, B: 914.4, BC: 640.08, C: 441.96, CD: 304.8, D: 213.36, DE: 152.4, E: 0}
typical_vs30: {A: 1500, B: 1080, BC: 760, C: 530, CD: 365, D: 260, DE: 185, E: 150}
envelopes: {Default: [C, CD, D]}
target: {risk: 1% in 50 years, probability_at_design: 0.1, beta: 0.6}
directivity: {SA(0.2): 1.2, SA(1.0): 1.25, SA(10.0): 1.3}

mapped:
  Ss:
    imt: SA(0.2)
    basis: risk-targeted
    design_factor: 2/3
    names: [SMS, SDS]
    factor_name: Fa
  S1:
    imt: SA(1.0)
    basis: risk-targeted
    design_factor: 2/3
    names: [SM1, SD1]
    factor_name: Fv
  MCE_G:
    imt: PGA
    basis: 2% in 50 years
    listed: false
    in_mce_r: false  # the spectrum's own value at T = 0 is risk-targeted
    lower_limit: {A: 0.37, B: 0.43, BC: 0.5, C: 0.55, CD: 0.56, D: 0.53, DE: 0.46, E: 0.42}
    names: [PGA_M]
    factor_name: Fpga

site_rule: asce7-22
limit_spectra:  # a column for each of site_classes
  PGA: [0.5, 0.57, 0.66, 0.73, 0.74, 0.69, 0.61, 0.55]
  SA(0.01): [0.5, 0.57, 0.66, 0.73, 0.75, 0.7, 0.62, 0.55]
  SA(0.02): [0.52, 0.58, 0.68, 0.74, 0.75, 0.7, 0.62, 0.55]
  SA(0.03): [0.6, 0.66, 0.75, 0.79, 0.78, 0.7, 0.62, 0.55]
  SA(0.05): [0.81, 0.89, 0.95, 0.96, 0.89, 0.76, 0.62, 0.55]
  SA(0.075): [1.04, 1.14, 1.21, 1.19, 1.08, 0.9, 0.71, 0.62]
  SA(0.1): [1.12, 1.25, 1.37, 1.37, 1.24, 1.04, 0.82, 0.72]
  SA(0.15): [1.12, 1.29, 1.53, 1.61, 1.5, 1.27, 1.0, 0.87]
  SA(0.2): [1.01, 1.19, 1.5, 1.71, 1.66, 1.44, 1.15, 1.01]
  SA(0.25): [0.9, 1.07, 1.4, 1.71, 1.77, 1.58, 1.3, 1.15]
  SA(0.3): [0.81, 0.98, 1.3, 1.66, 1.83, 1.71, 1.44, 1.3]
  SA(0.4): [0.69, 0.83, 1.14, 1.53, 1.82, 1.8, 1.61, 1.48]
  SA(0.5): [0.6, 0.72, 1.01, 1.38, 1.73, 1.8, 1.68, 1.6]
  SA(0.75): [0.46, 0.54, 0.76, 1.07, 1.41, 1.57, 1.6, 1.59]
  SA(1.0): [0.37, 0.42, 0.6, 0.86, 1.17, 1.39, 1.51, 1.58]
  SA(1.5): [0.26, 0.29, 0.41, 0.6, 0.84, 1.09, 1.35, 1.54]
  SA(2.0): [0.21, 0.23, 0.31, 0.45, 0.64, 0.88, 1.19, 1.46]
  SA(3.0): [0.15, 0.17, 0.21, 0.31, 0.45, 0.63, 0.89, 1.11]
  SA(4.0): [0.12, 0.13, 0.16, 0.24, 0.34, 0.47, 0.66, 0.81]
  SA(5.0): [0.1, 0.11, 0.13, 0.19, 0.26, 0.36, 0.49, 0.61]
  SA(7.5): [0.063, 0.068, 0.08, 0.11, 0.15, 0.19, 0.26, 0.31]
  SA(10.0): [0.042, 0.045, 0.052, 0.069, 0.089, 0.11, 0.14, 0.17]

spectrum: {shape: multi-period, design_factor: 2/3}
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
