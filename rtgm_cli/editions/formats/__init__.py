"""The file formats that rtgm writes.

Maps go to `netcdf.py` and `geotiff.py`, and contours to `geopackage.py`. Long tables for programs
go to `csv_table.py`, and tables for people to `printed_table.py` or `workbook.py`.
`scenario_file.py` stores the `scenarios.py` that disaggregation finds.
"""
