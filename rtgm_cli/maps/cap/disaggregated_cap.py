"""The cap by disaggregation: the scenarios stored beside the curves, at each site's own motion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.design_value import GOVERNING_SOURCE
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.maps.curves.blocks import CurveSet

if TYPE_CHECKING:
    from rtgm_cli.editions.formats.scenario_file import StoredScenarios

_KIND = "disaggregation"
_KEY = "`deterministic.scenario: disaggregation`"
_REMEDY = (
    "Give `sources` and no `hazard`, or the hazard.nc that `rtgm hazard` wrote with the same "
    "`deterministic`. For other curves, use deterministic.faults or deterministic.values."
)


@dataclass(frozen=True, eq=False)
class DisaggregatedCap:
    """The stored scenarios of each slice.

    They may be in several files, as when `rtgm risk` needs further periods.
    """

    curves: Mapping[Slice, CurveSet]
    stored: Mapping[Path, "StoredScenarios"]

    @cached_property
    def source_ids(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(name for stored in self.stored.values() for name in stored.source_ids)
        )

    def to_record(self) -> dict[str, Any]:
        """Return what an edition needs to name the governing source."""
        return {"kind": _KIND, "sources": self.source_ids}

    def check_sites(self, sites: Sites) -> None:
        for path, stored in self.stored.items():
            if len(sites) != len(stored.lon) or not (
                np.allclose(sites.lat, stored.lat, 0, 1e-4)
                and np.allclose((sites.lon - stored.lon + 180) % 360, 180, 0, 1e-4)
            ):
                raise ConfigError(
                    f"{_KEY} needs the sites of {path} as they are. Remove any that nearly "
                    "coincide, and any key of `hazard` that moves them or adds others."
                )

    def ingredients(self, of: Slice, hazard: Mapping[str, Array]) -> dict[str, Floats]:
        """Return the cap's ingredients at every site, given the hazard's. It reads NetCDF."""
        stored = self.stored[self.curves[of].files[0]]
        level = hazard[disaggregated_layer(of)]
        motion, source = stored.at(self.curves[of].site_class, of.imt, level)
        numbers = {name: number for number, name in enumerate(self.source_ids)}
        renumbered = np.array([*map(numbers.get, stored.source_ids), np.nan], np.float32)
        source = renumbered[np.nan_to_num(source, nan=-1).astype(int)]
        return {"deterministic": motion, GOVERNING_SOURCE: source}


def disaggregated_layer(of: Slice) -> str:
    """Return the layer at which a slice's hazard is disaggregated."""
    return "rtgm" if of.rule.risk_targeted else "uhgm"


def load_disaggregated_cap(
    settings: Deterministic, curves: Mapping[Slice, CurveSet]
) -> DisaggregatedCap:
    from rtgm_cli.editions.formats.scenario_file import StoredScenarios

    stored: dict[Path, StoredScenarios] = {}
    for curve_set in curves.values():
        path = curve_set.files[0]
        is_netcdf = curve_set.format == "netcdf" and path.suffix == ".nc"
        found = stored.get(path) or (StoredScenarios.read(path) if is_netcdf else None)
        if not (found and found.holds(curve_set.site_class, curve_set.imt)):
            raise ConfigError(
                f"{_KEY} needs each source's share of the hazard, which the curves of {path} lack. "
                + _REMEDY
            )
        if found.distributed != settings.distributed_sources:
            raise ConfigError(
                f"{path} was made with deterministic.distributed_sources: "
                f"{str(found.distributed).lower()}. {_REMEDY}"
            )
        is_relabelled = curve_set.maximum_direction != found.maximum_direction
        if is_relabelled or curve_set.units not in (None, "g"):
            raise ConfigError(
                f"{path} holds the models' own component in g, and {_KEY} needs them as they are. "
                "Remove the other keys of `hazard`."
            )
        stored[path] = found
    return DisaggregatedCap(curves, stored)


def recorded_sources(record: Mapping[str, Any] | None) -> Sequence[str]:
    """Return the sources' ids in an edition's record, if its cap is by disaggregation."""
    return tuple(record.get("sources", ())) if record and record.get("kind") == _KIND else ()
