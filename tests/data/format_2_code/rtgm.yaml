title: Invented, not for design
code: code.yaml
hazard:
  - {path: pga.csv, imt: PGA, values: rate, site_class: rock}
  - {path: ss.csv, imt: SA(0.2), values: rate, site_class: rock}
  - {path: s1.csv, imt: SA(1.0), values: rate, site_class: rock}
deterministic: {faults: faults.geojson}
long_period: 8
output:
  directory: edition
  formats: [netcdf]
  sheets: {land: land.geojson, land_credit: Invented coast}
