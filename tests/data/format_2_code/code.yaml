# For tests. The tables are as two public programs give them; not from the standard.
title: SNI 1726:2019
rock: 760
site_classes: {SA: 1500, SB: 750, SC: 350, SD: 175, SE: 0, SF: null}
target: {risk: 1% in 50 years, probability_at_design: 0.1, beta: 0.65}
mapped:
  Ss:
    imt: SA(0.2)
    basis: risk-targeted
    directivity: 1.1
    lower_limit: 1.5
    design_factor: 2/3
    names: [SMS, SDS]
    levels: [0.25, 0.5, 0.75, 1.0, 1.25, 1.5]
    site_factors:
      SA: 0.8
      SB: 0.9
      SC: [1.3, 1.3, 1.2, 1.2, 1.2, 1.2]
      SD: [1.6, 1.4, 1.2, 1.1, 1.0, 1.0]
      SE: [2.4, 1.7, 1.3, 1.1, 0.9, 0.8]
  S1:
    imt: SA(1.0)
    basis: risk-targeted
    directivity: 1.3
    lower_limit: 0.6
    design_factor: 2/3
    names: [SM1, SD1]
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      SA: 0.8
      SB: 0.8
      SC: [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]
      SD: [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
      SE: [4.2, 3.3, 2.8, 2.4, 2.2, 2.0]
  PGA:
    imt: PGA
    basis: 2% in 50 years
    lower_limit: 0.6
    names: [PGA_M]
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      SA: 0.8
      SB: 0.9
      SC: [1.3, 1.2, 1.2, 1.2, 1.2, 1.2]
      SD: [1.6, 1.4, 1.3, 1.2, 1.1, 1.1]
      SE: [2.4, 1.9, 1.6, 1.4, 1.2, 1.1]
spectrum: {shape: two-period, from: [SDS, SD1]}
importance: {scales: forces, factors: {I: 1.0, II: 1.0, III: 1.25, IV: 1.5}}
categories:
  order: [A, B, C, D, E, F]
  rules:
    - {by: SDS, from: [0.167, 0.33, 0.5], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: SD1, from: [0.067, 0.133, 0.2], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: S1, from: [0.75], gives: [A, E], IV: [A, F]}
