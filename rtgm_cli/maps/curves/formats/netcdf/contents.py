"""The groups of a NetCDF file, and what its attributes and other variables state."""

import io
import re
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.archives import InputFile, naming_library_failures
from rtgm_cli.files.disk.kept_open import reopened
from rtgm_cli.files.tables.text import as_text
from rtgm_cli.files.units import states_no_unit
from rtgm_cli.maps.curves.statements.ledger import Ledger

# Who made the file and when, and what xarray or the reader of positions has already applied.
_HARMLESS = re.compile(
    r"conventions|history|institution|source|references?|licen[cs]e|authors?|contact|version|doi"
    r"|(?:creat|date|publisher|geospatial|gdal|nco|_)\w*|grid_mapping|coordinates|featuretype"
    r"|bounds|axis|(?:actual|valid)_(?:range|min|max)|cf_role|fingerprint|rtgm_notes",
    re.IGNORECASE,
)


@contextmanager
def open_groups(file: InputFile) -> Iterator[dict[str, Any]]:
    """Open each group lazily, by its path, with the coordinates of the groups above it."""
    with naming_library_failures(file, "NetCDF"), _open(file) as (_, groups):
        yield groups


@contextmanager
def open_variable(file: InputFile, group: str, name: str) -> Iterator[Any]:
    """Open a variable's group, without what lies along other dimensions than its own."""
    opening = reopened(file, partial(_open, file))
    with naming_library_failures(file, "NetCDF"), opening as (handle, groups):
        yield along_variable(groups[group], name)
        stored = (handle[group] if group else handle).variables[name]
        if isinstance(stored.chunking(), list):
            stored.set_var_chunk_cache()  # empties it, as the file may stay open for other slices


def along_variable(dataset: Any, name: str) -> Any:
    return dataset.drop_dims(set(dataset.dims) - set(dataset.variables[name].dims))


@contextmanager
def _open(file: InputFile) -> Iterator[tuple[Any, dict[str, Any]]]:
    from rtgm_cli.files.disk.netcdf_paths import open_netcdf

    stored = file.path_or_content()
    with warnings.catch_warnings(action="ignore"):  # about variables that are not read
        _check_whole(stored, file)
        handle = open_netcdf(file.path, memory=stored if isinstance(stored, bytes) else None)
    with handle:
        yield handle, dict(_groups(handle, None))


def _groups(group: Any, above: Any) -> Iterator[tuple[str, Any]]:
    import xarray

    store = xarray.backends.NetCDF4DataStore(group)  # type: ignore[no-untyped-call]
    dataset = xarray.open_dataset(store, decode_times=False, decode_timedelta=False, cache=False)
    if above is not None:
        inherited = {
            name: item
            for name, item in above.variables.items()
            if name not in dataset.variables
            and item.ndim < 3
            and item.sizes.items() <= dataset.sizes.items()
        }
        dataset = dataset.assign_coords(inherited).assign_attrs(above.attrs | dataset.attrs)
    yield group.path.strip("/"), dataset
    for inner in group.groups.values():
        yield from _groups(inner, _with_all(dataset, above))


def _with_all(dataset: Any, above: Any) -> Any:
    """A group that only holds others passes on what it had no use for itself."""
    return dataset if above is None or dataset.sizes else above.assign_attrs(dataset.attrs)


def _check_whole(stored: Path | bytes, file: InputFile) -> None:
    """Refuse a cut file of the classic format, whose missing end netCDF4 would read as zeros."""
    with io.BytesIO(stored) if isinstance(stored, bytes) else stored.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            stream.seek(0)
            try:
                netcdf_file(stream, mmap=isinstance(stored, Path)).close()
            except (ValueError, LookupError, TypeError, OverflowError, MemoryError):
                raise DataError(f"{file} is damaged or cut short. Fetch it again") from None


def enter_attributes(said: Ledger, attributes: Mapping[str, Any], owner: str = "") -> None:
    """Enter the attributes of a variable, or with no `owner` those of the file."""
    for name, value in attributes.items():
        if not _HARMLESS.fullmatch(name) and not (owner and name == "units"):
            text = f"{name} = {as_text(value)}"
            said.enter_text("attribute", f"{owner}:{name}".lstrip(":"), text)


def enter_variables(said: Ledger, dataset: Any, read: Collection[str]) -> None:
    """Enter all but the variables that are `read`. A single value may be a fact."""
    for name, item in dataset.variables.items():
        if name in read or re.search(r"(?:bnds|bounds)$", name):
            continue
        if item.dims:
            said.enter("variable", name)
        elif not {"grid_mapping_name", "crs_wkt", "spatial_ref"} & item.attrs.keys():
            value = f"{as_text(item.to_numpy()[()])} {item.attrs.get('units', '')}"
            said.enter_value("variable", name, value)


def stated_unit(variable: Any) -> str:
    unit = variable.attrs.get("units")
    return "" if states_no_unit(unit) else str(unit).strip().lower()
