# A trial of the form, from public programs. The basis and the rock are invented. The code's flat
# tail beyond 4 s does not fit.
title: IS 1893:2016
rock: 760
site_classes: {rock: null, medium: null, soft: null}
mapped:
  Z:
    imt: PGA
    basis: 2475 years
    minimum: 0.1
    names: [Z_site, Z_design]
    design_factor: 0.5
    site_factors: {rock: 1, medium: 1, soft: 1}
spectrum:
  shape: one-anchor
  from: [Z_design]
  plateau: 2.5
  last_period: 4
  corners: {rock: [0.1, 0.4], medium: [0.1, 0.55], soft: [0.1, 0.67]}
