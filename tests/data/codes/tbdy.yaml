# A trial of the form, from public programs; not from the standard.
title: TBDY 2018, DD-2
rock: 760
site_classes: {ZA: 1500, ZB: 760, ZC: 360, ZD: 180, ZE: 0, ZF: null}
mapped:
  Ss:
    imt: SA(0.2)
    basis: 475 years
    names: [SDS]
    factor_name: Fs
    levels: [0.25, 0.5, 0.75, 1.0, 1.25, 1.5]
    site_factors:
      ZA: 0.8
      ZB: 0.9
      ZC: [1.3, 1.3, 1.2, 1.2, 1.2, 1.2]
      ZD: [1.6, 1.4, 1.2, 1.1, 1.0, 1.0]
      ZE: [2.4, 1.7, 1.3, 1.1, 0.9, 0.8]
  S1:
    imt: SA(1.0)
    basis: 475 years
    names: [SD1]
    factor_name: F1
    levels: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    site_factors:
      ZA: 0.8
      ZB: 0.8
      ZC: [1.5, 1.5, 1.5, 1.5, 1.5, 1.4]
      ZD: [2.4, 2.2, 2.0, 1.9, 1.8, 1.7]
      ZE: [4.2, 3.3, 2.8, 2.4, 2.2, 2.0]
spectrum: {shape: two-period, from: [SDS, SD1], long_period: 6}
importance: {scales: forces, factors: {1: 1.5, 2: 1.2, 3: 1.0}}
categories:
  name: DTS
  order: [4, 4a, 3, 3a, 2, 2a, 1, 1a]
  rules:
    - {by: SDS, from: [0.33, 0.5, 0.75], gives: [4, 3, 2, 1], 1: [4a, 3a, 2a, 1a]}
