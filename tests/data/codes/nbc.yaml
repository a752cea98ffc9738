# A trial of the multi-period shape, after NBC 2020. The classes are unchecked.
title: NBC 2020
rock: 450
site_classes: {A: 1500, B: 760, C: 360, D: 180, E: 0, F: null}
mapped:
  PGA: {imt: PGA, basis: 2% in 50 years, names: [PGA_X]}
  Sa02: {imt: SA(0.2), basis: 2% in 50 years, names: [S02]}
  Sa10: {imt: SA(1.0), basis: 2% in 50 years, names: [S10]}
  Sa20: {imt: SA(2.0), basis: 2% in 50 years, names: [S20]}
spectrum: {shape: multi-period, from: [S02, S10, S20]}
