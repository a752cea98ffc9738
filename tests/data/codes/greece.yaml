# A trial of the form: Eurocode 8 with Greece's TD. The minimum is that of its lowest zone, unchecked.
title: Ευρωκώδικας 8, Εθνικό Προσάρτημα
rock: 800
units: m/s2
decimals: 2
site_classes: {Α: 800, Β: 360, Γ: 180, Δ: 0, S1: null}
mapped:
  agR:
    imt: PGA
    basis: 10% in 50 years
    minimum: 0.16
    names: agS
    site_factors: {Α: 1.0, Β: 1.2, Γ: 1.15, Δ: 1.35}
spectrum:
  shape: one-anchor
  from: agS
  plateau: 2.5
  corners: {Α: [0.15, 0.4, 2.5], Β: [0.15, 0.5, 2.5], Γ: [0.2, 0.6, 2.5], Δ: [0.2, 0.8, 2.5]}
importance: {scales: motion, factors: {Σ1: 0.8, Σ2: 1.0, Σ3: 1.2, Σ4: 1.4}}
