"""Small files of faults."""

from rtgm_cli.earthquakes.fault_file import faults_from
from rtgm_cli.files.vectors.vectors import read_vector_file
from tests.files.geodata import feature, write_geojson

NORTHWARD = [[0, -0.5], [0, 0.5]]
KM = 1 / 111.19492664455873  # in degrees of a great circle


def fault(trace=NORTHWARD, **properties):
    kind = "MultiLineString" if isinstance(trace[0][0], list) else "LineString"
    return feature({"type": kind, "coordinates": trace}, properties)


def read_faults(path):
    return faults_from(read_vector_file(path).features)


def write_faults(folder, *features):
    return write_geojson(folder / "faults.geojson", features)
