"""Read a table of ground motions from HDF5, in the format of OpenQuake's `GMPETable`.

`Mw` is (magnitude), and `Distances` (distance, 1, magnitude), with the attribute `metric`. The
groups `IMLs` (medians in g), `Total`, and perhaps `Inter event` and `Intra event` (standard
deviations of ln) each hold `PGA` and `SA`, as (distance, period, magnitude), and the periods `T`.
"""

import io
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.files.tables.text import as_text, naming_failures, read_limited
from rtgm_cli.ground_motion.shaking import DISTANCES
from rtgm_cli.ground_motion.tables import TableModel

_LARGEST = 256 * 2**20  # bytes, of the file and of each array. Canada's files are under 1 MB
_PARTS = ("Inter event", "Intra event")
_SAME_DISTANCE = 1e-3  # km
_REMEDY = "Give a table in the layout of OpenQuake's GMPETable."


class _TableError(Exception):
    """What is wrong with the table, to follow its name."""


def read_table_model(path: Path) -> TableModel:
    import h5py

    with naming_failures(str(path)), path.open("rb") as stream:
        content = read_limited(stream, str(path), limit=_LARGEST)
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            return _model(path, file)
    except _TableError as error:
        raise DataError(f"{path}: {error}. {_REMEDY}") from None
    except (OSError, KeyError, RuntimeError) as error:
        raise DataError(f"{path} is not HDF5, or is damaged: {error}. {_REMEDY}") from error


def _model(path: Path, file: Any) -> TableModel:
    if "Amplification" in file:
        raise DataError(
            f"{path} has a table of amplification, which rtgm does not apply. Write a table with "
            "the amplification of your site class in its medians."
        )
    magnitudes = _axis(_array(file, "Mw"), "Mw", least=2)
    distances = _distances(file, len(magnitudes))
    groups = ["IMLs", "Total", *(_PARTS if all(part in file for part in _PARTS) else ())]
    tables = [_by_period(file, group, len(distances), len(magnitudes)) for group in groups]
    for group, table in zip(groups, tables, strict=True):
        if list(table) != list(tables[0]):
            raise _TableError(f"`{group}` does not have the periods of `IMLs`")
    metric = as_text(file["Distances"].attrs.get("metric", "")).strip().lower()
    if metric not in DISTANCES:
        raise _TableError(f"the `metric` of `Distances` is '{metric}', not one of {DISTANCES}")
    return TableModel(
        name=path.name,
        needs=frozenset({"magnitude", metric}),
        files=(path,),
        magnitudes=(float(magnitudes[0]), float(magnitudes[-1])),
        largest_distance=float(distances[-1]),
        splits_sigma=len(groups) == 4,
        fingerprint=f"GMPETable {checksum(path)}",
        metric=metric,
        periods=tuple(tables[0]),
        distance_nodes=distances,
        magnitude_nodes=magnitudes,
        logarithms=np.log([list(table.values()) for table in tables]),
    )


def _distances(file: Any, magnitudes: int) -> Floats:
    distances = _array(file, "Distances")
    if distances.shape[1:] != (1, magnitudes):
        raise _TableError(f"`Distances` has the shape {distances.shape}, not (n, 1, {magnitudes})")
    if np.ptp(distances, axis=2).max(initial=0) > _SAME_DISTANCE:
        raise _TableError("`Distances` must be the same for every magnitude")
    # Rounding has made two of them equal in some of Canada's tables.
    return _axis(distances[:, 0, 0], "Distances", least=2, repeats=True)


def _by_period(file: Any, group: str, distances: int, magnitudes: int) -> dict[float, Floats]:
    periods = {"PGA": [0.0]} if f"{group}/PGA" in file else {}
    if f"{group}/SA" in file:
        periods["SA"] = _axis(_array(file, f"{group}/T"), f"{group}/T", least=1).tolist()
        if periods["SA"][0] <= 0:
            raise _TableError(f"`{group}/T` must be above 0")
    if not periods:
        raise _TableError(f"it has neither `{group}/PGA` nor `{group}/SA`")
    tables: dict[float, Floats] = {}
    for kind, of_kind in periods.items():
        name, shape = f"{group}/{kind}", (distances, len(of_kind), magnitudes)
        values = _array(file, name)
        if values.shape != shape:
            raise _TableError(f"`{name}` has the shape {values.shape}, not {shape}")
        if values.min() <= 0:
            raise _TableError(f"`{name}` holds {values.min():g}: values must be above 0, not logs")
        tables.update(zip(of_kind, values.astype(float).swapaxes(0, 1), strict=True))
    return tables


def _array(file: Any, name: str) -> Floats:
    dataset = file.get(name)
    if not hasattr(dataset, "dtype") or dataset.dtype.kind not in "fiu" or not dataset.shape:
        raise _TableError(f"it has no array of numbers called `{name}`")
    if dataset.nbytes > _LARGEST:
        raise _TableError(f"`{name}` is larger than {_LARGEST // 2**20} MB")
    values: Floats = dataset[()]
    if not np.isfinite(values).all():
        raise _TableError(f"`{name}` holds a value that is missing or infinite")
    return values


def _axis(values: Floats, name: str, *, least: int, repeats: bool = False) -> Floats:
    rises = np.greater_equal if repeats else np.greater
    if values.ndim != 1 or len(values) < least or not rises(values[1:], values[:-1]).all():
        raise _TableError(f"`{name}` must be a rising list of {least} or more numbers")
    # Through text, so that single precision's 0.05 s is 0.05, and not just beyond it.
    return values.astype(str).astype(float)
