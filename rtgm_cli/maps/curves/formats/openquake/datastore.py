"""OpenQuake's datastore, `calc_N.hdf5`, in the forms of release 3.11 and of 3.18 onwards."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Integers
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.archives import InputFile, naming_library_failures
from rtgm_cli.files.prose.names import statistic_name
from rtgm_cli.files.tables.text import as_text
from rtgm_cli.maps.curves.blocks import BLOCK_SITES, PendingBlock, ready
from rtgm_cli.maps.curves.curve_axis import CurveAxis, level_axis
from rtgm_cli.maps.curves.parts import Candidate, Part, stated_imt

HDF5_MARK = b"\x89HDF\r\n\x1a\n"
_CURVES = ("hcurves-stats", "hcurves-rlzs")  # each (site, statistic or realization, IMT, level)


@contextmanager
def _open(file: InputFile) -> Iterator[Any]:
    """Open with h5py: netCDF4 cannot see the settings and sites of older datastores."""
    import h5py

    stored = file.path_or_content()
    content = io.BytesIO(stored) if isinstance(stored, bytes) else stored
    with naming_library_failures(file, "HDF5"), h5py.File(content, "r", locking=False) as store:
        yield store


def recognise(candidate: Candidate) -> bool:
    if not candidate.found.start.startswith(HDF5_MARK):
        return False
    with _open(candidate.file) as store:
        return "oqparam" in store and (candidate.match.named or any(n in store for n in _CURVES))


def describe(candidate: Candidate) -> Iterator[Part]:
    file = candidate.file
    with _open(file) as store:
        datasets = [name for name in _CURVES if name in store]
        if not datasets:
            raise DataError(
                f"{file} holds no hazard curves. Use a classical calculation's datastore"
            )
        settings = _settings(store["oqparam"][()])
        levels, soil = settings["hazard_imtls"], _soil_levels(settings)
        _enter_additions(store, datasets, candidate)
        years = candidate.span(values="probability", years=settings.get("investigation_time"))
        run = store.attrs.get("checksum32")
        classes = _site_classes(store["sitecol"])
        own_ground = None in classes and "vs30" in _column_names(store["sitecol"])
        for dataset in datasets:
            labels = json.loads(store[dataset].attrs["json"])
            kinds = labels.get("stat") or [f"rlz-{n}" for n in range(store[dataset].shape[1])]
            axes = {
                (index, imt): level_axis(soil or levels[measure], candidate, years=years)
                for index, measure in enumerate(labels["imt"])
                if (imt := stated_imt(measure, file))
            }
            yield from (
                Part(
                    imt=imt,
                    blocks=partial(_blocks, file, dataset, kind, measure, sites, axis),
                    statistic=statistic_name(statistic),
                    vs30=None if soil else vs30,  # then it is that of the rock below
                    own_ground=own_ground or bool(soil),
                    run=None if run is None else str(run),
                )
                for (measure, imt), axis in axes.items()
                for kind, statistic in enumerate(kinds)
                for vs30, sites in classes.items()
            )


def _enter_additions(store: Any, datasets: list[str], candidate: Candidate) -> None:
    """The job's other settings and site columns are inputs, which the curves reflect."""
    for dataset in datasets:
        for name, value in store[dataset].attrs.items():
            if name not in ("json", "nbytes"):
                candidate.said.enter_value("attribute", name, as_text(value))
    names = _column_names(store["sitecol"])
    for name in names if "vs30" not in names else ():
        if name not in ("sids", "lon", "lat", "depth", "custom_site_id"):
            candidate.said.enter("site column", name)


def _settings(stored: Any) -> dict[str, Any]:
    """Return the job's parameters, which are JSON or, in 3.11, a table of Python literals."""
    if isinstance(stored, bytes):
        return dict(json.loads(stored))
    settings: dict[str, Any] = {}
    for name, value in stored.tolist():
        key, _, member = as_text(name).partition(".")
        if key == "inputs":
            settings.setdefault(key, {})[member] = value
        elif key == "hazard_imtls":
            settings.setdefault(key, {})[member] = json.loads(value)
        elif key in ("investigation_time", "soil_intensities", "amplification_method"):
            settings[key] = json.loads(as_text(value).replace("'", '"').replace("None", "null"))
    return settings


def _soil_levels(settings: dict[str, Any]) -> list[float] | None:
    """Return the levels of curves that were convolved with a site amplification, if they were."""
    amplified = any("ampl" in name for name in settings.get("inputs", ()))
    convolved = settings.get("amplification_method", "convolution") == "convolution"
    return settings.get("soil_intensities") if amplified and convolved else None


def _column_names(sites: Any) -> list[str]:
    """The sites are a table in 3.11, and later a group of arrays."""
    return list(sites.dtype.names if hasattr(sites, "dtype") else sites)


def _column(sites: Any, name: str) -> Any:
    return sites[name][:] if name in _column_names(sites) else None


def _site_classes(sites: Any) -> dict[float | None, Integers]:
    """Group the sites by Vs30, unless it is each site's own ground."""
    positions, vs30 = sites["lon"][:] + 1j * sites["lat"][:], _column(sites, "vs30")
    if vs30 is not None and (vs30 > 0).all():
        values = np.unique(vs30).tolist()
        if len(values) == 1 or len(np.unique(positions)) <= len(positions) / 2:
            return {value: np.flatnonzero(vs30 == value) for value in values}
    return {None: np.arange(len(positions))}


def _blocks(
    file: InputFile, dataset: str, kind: int, measure: int, chosen: Integers, axis: CurveAxis
) -> Iterator[PendingBlock]:
    """Read the `chosen` sites' curves at one index of the statistics and one of the measures."""
    with _open(file) as store:
        x, y, ids = (_column(store["sitecol"], name) for name in ("lon", "lat", "custom_site_id"))
        curves = store[dataset]
        if curves.shape[0] != len(x) or curves.shape[-1] != len(axis.points):
            raise ValueError(f"{dataset} does not match its sites and levels")
        for start in range(0, len(chosen), BLOCK_SITES):
            sites = chosen[start : start + BLOCK_SITES]
            values = curves[sites[0] : sites[-1] + 1, kind, measure][sites - sites[0]]
            names = None if ids is None else [as_text(name) for name in ids[sites].tolist()]
            block = axis.block(x[sites], y[sites], values, sites + 1, names=names, line_word="site")
            yield ready(block)
