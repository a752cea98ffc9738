"""Small editions with known contents, written straight to NetCDF."""

import numpy as np

from rtgm_cli.core.design_value import GOVERNED_BY
from rtgm_cli.core.flags import Flag
from rtgm_cli.editions.formats.netcdf import create_netcdf
from rtgm_cli.editions.product import LabelAxis, Layer, MapKey, Product
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.grids.rasters.raster import Raster

SLICE = ("site_class", "period")
MAP_LAYERS = {
    "mce_r": Layer("mce_r", "MCE_R ground motion", "g", SLICE),
    "c_r": Layer("c_r", "risk coefficient C_R", "1", SLICE),
    "ratio": Layer("ratio", "new over old", "1", SLICE),
    "rate": Layer("rate", "annual rate", "year-1", SLICE),
    "governed_by": Layer("governed_by", "what governs", "", SLICE, categories=GOVERNED_BY),
    "flags": Layer("flags", "quality flags", "", SLICE, bits=tuple(x.label for x in Flag)),
    "ss": Layer("ss", "Ss", "g"),
}
RISK_LAYERS = {
    "motion": Layer("motion", "ground motion", "g", ("building",)),
    "rate": Layer("rate", "annual rate", "year-1", ("building",)),
    "grade": Layer("grade", "grade", "", ("building",), categories=("A", "B", "C")),
    "flags": Layer("flags", "flags", "", ("building",), bits=("short", "repaired")),
}
AWKWARD = '=SUM(A1), "Peñarubia" $5 to $6, 100% \\alpha'


def raster(west=121.0, north=15.0, columns=11, rows=11, step=0.1, crs="EPSG:4326"):
    """`west` and `north` are nodes."""
    x, y = west + step * np.arange(0.0, columns), north - step * np.arange(0.0, rows)
    return Raster(crs, x.round(10), y.round(10), step, step)


def ramp(support, least=0.0, most=1.0):
    """Values that rise evenly from west to east."""
    return np.broadcast_to(np.linspace(least, most, support.shape[1]), support.shape).copy()


def write_edition(
    path,
    support,
    maps,
    *,
    classes=("B",),
    periods=("SA(0.2)",),
    kind="map",
    attributes=None,
    outlines=None,
    record=None,
):
    """`maps` holds each layer's values: one array for all classes, or a list with one for each."""
    product = Product(
        kind=kind,
        support=support,
        axes={
            "site_class": LabelAxis("site_class", "site class", classes, (760.0,) * len(classes)),
            "period": LabelAxis("period", "period", periods),
        },
        layers={name: MAP_LAYERS[name] for name in maps},
        attributes=attributes or {"title": "Trial", "comment": "Not for design."},
        outlines={name: shape.wkb for name, shape in (outlines or {}).items()},
    )
    by_key = {}
    for key in product.keys():  # noqa: SIM118
        values = maps[key.layer]
        by_key[key] = values[product.index(key)[0]] if isinstance(values, list) else values
    return _write(path, product, by_key, record or {})


def write_risk_edition(path, support, maps, *, layers=RISK_LAYERS):
    """Write `{layer: values}`, or `{(layer, building): values}`, as a risk edition."""
    maps = {(key, "house") if isinstance(key, str) else key: values for key, values in maps.items()}
    buildings = tuple(dict.fromkeys(building for _, building in maps))
    product = Product(
        kind="risk",
        support=support,
        axes={"building": LabelAxis("building", "building", buildings)},
        layers={name: layers[name] for name, _ in maps},
        attributes={"title": "Known values"},
    )
    by_key = {MapKey(name, (building,)): values for (name, building), values in maps.items()}
    return _write(path, product, by_key, new_record("risk"))


def slice_key(layer="mce_r"):
    return MapKey(layer, ("B", "SA(0.2)"))


def _write(path, product, maps, record):
    with create_netcdf(path, product) as netcdf:
        for key, values in maps.items():
            netcdf.write(key, np.asarray(values))
        netcdf.write_record(record)
    return path
