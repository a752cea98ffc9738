title: Format 2, with notes and a translation
sources: {model: model.xml, gmm: BA08, sites: sites.csv}
imts: [PGA]
site_classes: {A: 1500}
deterministic: {scenario: disaggregation, lower_limit: 0}
output:
  directory: edition
  formats: [netcdf, csv]
  language: invented.po
