"""The files in which GDAL, QGIS and ArcGIS keep what they have worked out about a raster.

They trust these over the raster, so an old one shows the old map's range, or the old map itself
when zoomed out. Styles and notes (.lyrx, .tif.xml) are a person's work, and are not among them.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

# Statistics, pyramids, masks and attribute tables.
_AFTER_NAME = (
    *(".aux.xml", ".aux", ".ovr", ".ovr.aux.xml", ".rrd"),
    *(".msk", ".msk.aux.xml", ".msk.ovr", ".vat.dbf", ".vat.cpg"),
)
_FOR_TIF = (".aux", ".rrd", ".tfw")  # in place of .tif
# rtgm writes these beside its maps and tables, but one that a person made or changed is theirs.
DISPLAY_SUFFIXES = (".qml", ".csvt", ".prj")
_RASTERS = (".tif", ".nc", ".png", ".pdf")


def find_sidecars(files: Iterable[Path]) -> list[Path]:
    """Return the sidecars that lie beside any of `files`, in whatever case their endings are."""
    wanted: dict[Path, set[tuple[str, str]]] = defaultdict(set)
    for file in files:
        if file.suffix.lower() in _RASTERS and file.parent.is_dir():
            wanted[file.parent] |= {(file.name, ending) for ending in _AFTER_NAME}
            if file.suffix == ".tif":
                wanted[file.parent] |= {(file.stem, ending) for ending in _FOR_TIF}
    endings = {*_AFTER_NAME, *_FOR_TIF}
    return sorted(
        path
        for folder, pairs in wanted.items()
        for path in folder.iterdir()
        if any((path.name[: -len(end)], path.name[-len(end) :].lower()) in pairs for end in endings)
        and path.is_file()
    )
