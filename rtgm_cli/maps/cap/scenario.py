"""The scenario behind the deterministic cap, whether from faults or from ready-made values.

Each kind is imported when it is loaded, so that a run with no cap waits for neither.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from numpy.typing import ArrayLike

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.grids.sites.site_layout import SiteLayout

if TYPE_CHECKING:
    from rtgm_cli.ground_motion.shaking import Ground
    from rtgm_cli.maps.cap.faults.fault_models import Finder


class Scenario(Protocol):
    """A source of deterministic ground motions for the slices that it was loaded for."""

    @property
    def files(self) -> tuple[Path, ...]:
        """Every input behind it."""

    @property
    def leftovers(self) -> tuple[Leftover, ...]:
        """What those inputs state that is not used."""

    @property
    def is_interpolated(self) -> bool:
        """Whether a run takes it at the sites alone, and interpolates it like the hazard."""

    def to_record(self) -> dict[str, Any] | None:
        """Return, as plain data, what an edition stores for `restore_scenario`.

        It is None for a scenario that is interpolated, whose values at the sites are enough.
        """

    def peaks(self) -> tuple[Floats, Floats]:
        """Return WGS84 positions at which it peaks, unless it `is_interpolated`."""

    def check_placed(self, layout: SiteLayout) -> None:
        """Fail if it plainly belongs somewhere other than the input's sites."""

    def at(
        self, lon: ArrayLike, lat: ArrayLike, *, quiet: bool = False, threads: int = 1
    ) -> Callable[[Slice], Floats]:
        """Do the work that depends only on WGS84 positions, once for all slices.

        The result gives a slice's ground motion in g at each position. Threads may share it.
        `quiet` leaves out the warnings about positions beyond a model's range.
        """


def load_scenario(
    settings: Deterministic,
    slices: Sequence[Slice],
    *,
    find: "Finder | None" = None,
    class_grounds: Mapping[str, "Ground"] | None = None,
) -> Scenario:
    """Read the scenario, and make every check that needs no site.

    Faults get their models from `find`, and stand on `class_grounds` where the hazard states them.
    """
    if settings.values is not None:
        from rtgm_cli.maps.cap.ready_made.motions import load_ready_made

        return load_ready_made(settings.values, slices, scale=settings.scale)
    if settings.faults is None:
        raise ConfigError("`deterministic` needs `faults` or `values`.")
    from rtgm_cli.ground_motion.known_models import find_model
    from rtgm_cli.maps.cap.faults.fault_scenario import load_fault_scenario

    return load_fault_scenario(
        settings.faults.path,
        slices,
        gmm=settings.models,
        percentile=settings.percentile,
        find=find or find_model,
        class_grounds=class_grounds or {},
    )


def restore_scenario(
    record: Mapping[str, Any], settings: Deterministic, slices: Sequence[Slice]
) -> Scenario:
    """Rebuild a scenario from its `to_record` and its run's settings, reading no file."""
    from rtgm_cli.maps.cap.faults.fault_scenario import restore_fault_scenario

    restore = {"faults": restore_fault_scenario}[record["kind"]]
    return restore(record, slices, gmm=settings.models, percentile=settings.percentile)
