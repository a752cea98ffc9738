# The curves of periods.nc, from the same job as the OpenQuake exports: see the README.
sources:
  job: job.ini
  area_points: openquake
  levels: [0.002, 0.004, 0.008, 0.015, 0.025, 0.04, 0.06, 0.085, 0.12, 0.16, 0.21, 0.28, 0.37,
           0.48, 0.62, 0.8, 1.0, 1.3, 1.7, 2.2, 2.8, 3.6, 4.7, 6, 8]
imts: [SA(0.1), SA(0.3), SA(0.5), SA(0.75), SA(1.5), SA(2.0), SA(3.0)]
site_classes: {A: 1500, B: 780, C: 560, D: 370, E: 180}
