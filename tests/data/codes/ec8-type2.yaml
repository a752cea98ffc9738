# For tests. The recommended values, as four public programs give them; not from the standard.
title: EN 1998-1:2004, Type 2
rock: 800
site_classes: {A: 800, B: 360, C: 180, D: 0, E: null}
mapped:
  agR:
    imt: PGA
    basis: 475 years
    names: [agS]
    site_factors: {A: 1.0, B: 1.35, C: 1.5, D: 1.8, E: 1.6}
spectrum:
  shape: one-anchor
  from: [agS]
  plateau: 2.5
  last_period: 4
  corners: {A: [0.05, 0.25, 1.2], B: [0.05, 0.25, 1.2], C: [0.1, 0.25, 1.2], D: [0.1, 0.3, 1.2], E: [0.05, 0.25, 1.2]}
importance: {scales: motion, factors: {I: 0.8, II: 1.0, III: 1.2, IV: 1.4}}
