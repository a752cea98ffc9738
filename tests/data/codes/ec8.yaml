# For tests. The recommended values, as four public programs give them; not from the standard.
title: EN 1998-1:2004, Type 1
rock: 800
site_classes: {A: 800, B: 360, C: 180, D: 0, E: null}
mapped:
  agR:
    imt: PGA
    basis: 475 years
    names: [agS]
    site_factors: {A: 1.0, B: 1.2, C: 1.15, D: 1.35, E: 1.4}
spectrum:
  shape: one-anchor
  from: [agS]
  plateau: 2.5
  last_period: 4
  corners: {A: [0.15, 0.4, 2.0], B: [0.15, 0.5, 2.0], C: [0.2, 0.6, 2.0], D: [0.2, 0.8, 2.0], E: [0.15, 0.5, 2.0]}
importance: {scales: motion, factors: {I: 0.8, II: 1.0, III: 1.2, IV: 1.4}}
