"""The formats of hazard. Each is one module, and one line of the table here."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Protocol

from rtgm_cli.maps.curves.formats import geotiff, opensha
from rtgm_cli.maps.curves.formats.netcdf import reader as netcdf
from rtgm_cli.maps.curves.formats.openquake import curves, datastore, hazard_maps, nrml_curves
from rtgm_cli.maps.curves.formats.tables import (
    curve_table,
    point_table,
    return_period_rows,
    return_period_table,
    spectra,
)
from rtgm_cli.maps.curves.formats.usgs import calculator, gridded_text, nshmp_haz, services
from rtgm_cli.maps.curves.parts import Candidate, Part


class Reader(Protocol):
    def recognise(self, candidate: Candidate) -> bool:
        """Say, from the start of a file, whether it is in this format."""

    def describe(self, candidate: Candidate) -> Iterable[Part]:
        """Say what the file holds, reading no more of it than that takes."""


@dataclass(frozen=True)
class HazardFormat:
    name: str  # as `hazard.format` spells it
    reader: Reader
    holds: Literal["curves", "maps", "either"] = "curves"  # maps: fixed return periods
    keys: tuple[str, ...] = ()  # those of `OPTIONAL_KEYS` that it reads


OPTIONAL_KEYS = ("columns", "exceedance", "position", "edition", "variable")

# The first that recognises a file reads it, so the particular come before the general.
FORMATS = (
    HazardFormat("openquake-hdf5", datastore),
    HazardFormat("netcdf", netcdf, "either", keys=("variable",)),
    HazardFormat("geotiff", geotiff, "maps", keys=("columns", "exceedance")),
    HazardFormat("openquake-xml", nrml_curves),
    HazardFormat("usgs-json", services, keys=("edition", "position")),
    HazardFormat("opensha", opensha, keys=("position",)),
    HazardFormat("openquake-csv", curves),
    HazardFormat("openquake-map", hazard_maps, "maps", keys=("exceedance",)),
    HazardFormat("return-period-rows", return_period_rows, "maps"),
    HazardFormat("return-periods", return_period_table, "maps", keys=("columns", "exceedance")),
    HazardFormat("nshmp-haz", nshmp_haz),
    HazardFormat("table", curve_table),
    HazardFormat("spectra", spectra, "maps", keys=("position",)),
    HazardFormat("points", point_table, keys=("position",)),
    HazardFormat("usgs-grid", gridded_text),
    HazardFormat("usgs-calculator", calculator, keys=("position",)),
)
