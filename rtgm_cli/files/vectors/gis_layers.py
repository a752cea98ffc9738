"""Shapefiles and GeoPackages, through GDAL."""

import codecs
import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.files.tables.encodings import stated_code_page
from rtgm_cli.files.tables.text import naming_failures, warn_of_code_page
from rtgm_cli.files.vectors.features import Feature, VectorFile, feature_place

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_Columns = dict[str, list[Any]]


def companion_files(path: Path) -> tuple[Path, ...]:
    """Return all the files that reading `path` depends on, `path` first."""
    if path.suffix.lower() != ".shp":
        return (path,)
    spellings = ([path.with_suffix(end), path.with_suffix(end.upper())] for end in _SHAPEFILE_PARTS)
    parts = (next(filter(Path.is_file, names), None) for names in spellings)
    return (path, *filter(None, parts))


def read_layer(path: Path, member: str | None = None, *, code_page: str | None) -> VectorFile:
    """Read the one layer of shapes in a file, or in the Shapefile that is a `member` of a zip.

    `code_page` is what a Shapefile's .cpg says, or empty. It is None for a GeoPackage.
    """
    import pyogrio
    import shapely

    try:
        # The warnings are GDAL's remarks on measures and file names.
        with _plainly_named(path) as file, warnings.catch_warnings(action="ignore"):
            address = f"/vsizip/{{{file}}}/{member}" if member else str(file)
            layers = [name for name, shape in pyogrio.list_layers(address) if shape]
            if len(layers) != 1:
                raise DataError(
                    f"{path} holds {len(layers)} layers of shapes ({', '.join(layers)}). "
                    "Export the one to use as a file of its own"
                )
            crs, shapes, columns = _read(address, layers[0], path, code_page)
        geometries = shapely.from_wkb(shapes, on_invalid="fix")
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        cause = str(error).split(". Set ")[0].split("; It might")[0].rstrip(".")
        remedy = "Check that it is whole; a Shapefile needs its .shx and .dbf beside it"
        if isinstance(error, pyogrio.errors.GeometryError):  # as for a layer of any shape with Z
            remedy = "Export it as a layer of points, lines or polygons, without Z or M values"
        raise DataError(f"{path} cannot be read ({cause}). {remedy}") from None
    features = []
    for row, geometry in enumerate(geometries):
        properties = {name: column[row] for name, column in columns.items()}
        features.append(Feature(geometry, properties, feature_place(path, row + 1, properties)))
    return VectorFile(path, features, crs)


def _read(address: str, layer: str, path: Path, code_page: str | None) -> tuple[Any, Any, _Columns]:
    """Return the CRS, the shapes and the properties. GDAL knows few spellings of a code page."""
    import pyogrio

    def read(encoding: str | None) -> tuple[Any, Any, _Columns]:
        meta, _, shapes, columns = pyogrio.raw.read(
            address, layer=layer, encoding=encoding, datetime_as_string=True
        )
        fields = zip(meta["fields"], meta["dtypes"], columns, strict=True)
        return meta["crs"], shapes, {name: _values(column, kind) for name, kind, column in fields}

    if code_page is None:
        with suppress(UnicodeError):
            return read(None)
    crs, shapes, raw = read("ISO-8859-1")  # which keeps every byte
    accented = [text.encode("latin-1") for text in _texts(raw) if not text.isascii()]
    is_utf8 = not accented or _is_utf8(accented)
    content = " ".join(map(_cut_utf8, accented)).encode() if is_utf8 else b"\xff"
    if encoding := stated_code_page(code_page or "", content):
        return crs, shapes, _recoded(raw, lambda content: content.decode(encoding, "replace"))
    if is_utf8:
        return crs, shapes, _recoded(raw, _cut_utf8)
    with suppress(UnicodeError):  # the .cpg says UTF-8, and is wrong
        if list(_texts(stated := read(None)[2])) != list(_texts(raw)):
            return crs, shapes, stated  # the .dbf names a code page of its own
    warn_of_code_page(str(path), accented[0].decode("cp1252", "replace"))
    return crs, shapes, _recoded(raw, lambda content: content.decode("cp1252", "replace"))


def _values(column: Any, kind: str) -> list[Any]:
    """pyogrio gives whole numbers as floats if one is null, so turn them back."""
    values = column.tolist()
    if column.dtype.kind != "f":
        return list(values)
    restore = {"i": int, "b": bool}.get(np.dtype(kind).kind, float)
    return [None if np.isnan(value) else restore(value) for value in values]


def _texts(columns: _Columns) -> Iterator[str]:
    for name, column in columns.items():
        yield from (value for value in (name, *column) if isinstance(value, str))


def _cut_utf8(content: bytes) -> str:
    """A field's width is in bytes, so its last letter may be cut."""
    return codecs.getincrementaldecoder("utf-8")().decode(content)


def _is_utf8(texts: list[bytes]) -> bool:
    try:
        return not "".join(map(_cut_utf8, texts)).isascii()
    except UnicodeError:
        return False


def _recoded(columns: _Columns, decode: Callable[[bytes], str]) -> _Columns:
    def recode(value: Any) -> Any:
        return decode(value.encode("latin-1")) if isinstance(value, str) else value

    return {recode(name): list(map(recode, column)) for name, column in columns.items()}


@contextmanager
def _plainly_named(path: Path) -> Iterator[Path]:
    """Yield `path`, or a copy if pyogrio would take some of its name for the syntax of a URL."""
    if not re.search(r"[!#;?{}]", str(path.absolute())):
        yield path.absolute()
        return
    with naming_failures(str(path)), scratch_folder() as folder:
        for part in companion_files(path):
            shutil.copyfile(part, Path(folder, f"copy{part.suffix}"))
        yield Path(folder, f"copy{path.suffix}")
