"""The gridded ruptures of a non-parametric source, from the HDF5 file beside its XML."""

from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.earthquakes.sources import GriddedSurface, PointsAtDepth, WholeRupture
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.sources.model.nrml import SHARE, SUMS_TO_ONE, Bounds
from rtgm_cli.sources.model.nrml_geometry import DEPTH, RAKE
from rtgm_cli.sources.model.nrml_magnitudes import MAGNITUDE

_MOST_VALUES = 1 << 26  # of one dataset
_POINT = (Bounds(-360, 360), Bounds(-90, 90), DEPTH)
# What each column of a dataset may be. All but mesh3d have a row for each rupture.
_COLUMNS = {
    "magnitude": (MAGNITUDE,),
    "rake": (RAKE,),
    "hypocenter": _POINT,
    "slice": (Bounds(0), Bounds(0)),  # its rows of mesh3d, without the last
    "probs_occur": (SHARE,),  # of 0, 1, … earthquakes, in as many columns as it takes
    "mesh3d": _POINT,
}


def companion_of(model: Path) -> Path:
    return model.with_suffix(".hdf5")


def read_companion(path: Path, source_id: str, years: float) -> tuple[WholeRupture, ...]:
    """Read the group that has the source's id. A rate is Σ k·p(k) / years, as in the XML."""
    place = f"{path}, group '{source_id}'"
    tables = _read_tables(path, source_id, place)
    nodes, chances = tables.pop("mesh3d"), tables["probs_occur"]
    if len({len(table) for table in tables.values()}) > 1:
        raise DataError(f"{place}: {', '.join(tables)} must each have one row for every rupture.")
    starts, stops = tables["slice"].astype(int).T
    if (starts >= stops).any() or stops.max() > len(nodes):
        raise DataError(f"{place}: a slice is empty, or beyond the {len(nodes):,} rows of mesh3d.")
    if np.abs(chances.sum(axis=1) - 1).max() > SUMS_TO_ONE:
        raise DataError(f"{place}: a row of probs_occur does not add up to 1. Correct it.")
    rates = chances @ np.arange(chances.shape[1]) / years
    return tuple(
        WholeRupture(
            distribution=MagnitudeRates.of(tables["magnitude"][row], rates[row, None]),
            rake=float(tables["rake"][row, 0]),
            hypocentre=_points(tables["hypocenter"][row, None]),
            surface=GriddedSurface(_points(nodes[starts[row] : stops[row]])),
        )
        for row in range(len(rates))
    )


def _read_tables(path: Path, source_id: str, place: str) -> dict[str, Floats]:
    import h5py

    tables = {}
    try:
        with h5py.File(path, "r") as file:
            for name in _COLUMNS:
                dataset = file.get(f"{source_id}/{name}")
                if not (isinstance(dataset, h5py.Dataset) and 0 < dataset.size <= _MOST_VALUES):
                    raise DataError(f"{place}: it needs {name}, with 1 to {_MOST_VALUES:,} values.")
                tables[name] = np.asarray(dataset, float).reshape(len(dataset), -1)
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise DataError(f"{path} is not HDF5 of ruptures, or is damaged: {error}.") from error
    for name, table in tables.items():
        limits = _COLUMNS[name] * (table.shape[1] if name == "probs_occur" else 1)
        if table.shape[1] != len(limits):
            raise DataError(f"{place}: {name} has {table.shape[1]} columns, not {len(limits)}.")
        for column, bounds in zip(table.T, limits, strict=True):
            for value in (value for value in (column.min(), column.max()) if value not in bounds):
                raise DataError(f"{place}: a value of {name} is {value:g}. It must be {bounds}.")
    return tables


def _points(rows: Floats) -> PointsAtDepth:
    return PointsAtDepth(unit_vectors(rows[:, 0], rows[:, 1]), rows[:, 2])
