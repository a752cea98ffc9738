"""The scenario behind the deterministic cap, whether from faults or from ready-made values.

Both kinds have `files`, `leftovers`, `check_placed` and `at`. A cap from faults is computed at any
position. Ready-made values are taken at the sites alone and interpolated like the hazard, because
an edition does not hold their files and must agree with its config.

Each kind is imported when it is loaded, so that a run with no cap waits for neither.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError

if TYPE_CHECKING:
    from rtgm_cli.ground_motion.shaking import Ground
    from rtgm_cli.maps.cap.faults.fault_models import Finder
    from rtgm_cli.maps.cap.faults.fault_scenario import FaultScenario
    from rtgm_cli.maps.cap.ready_made.motions import ReadyMade

Scenario: TypeAlias = "FaultScenario | ReadyMade"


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

        return load_ready_made(settings.values, slices, settings)
    if settings.faults is None:
        raise ConfigError("`deterministic` needs `faults` or `values`.")
    from rtgm_cli.ground_motion.known_models import find_model
    from rtgm_cli.maps.cap.faults.fault_scenario import load_fault_scenario

    find, grounds = find or find_model, class_grounds or {}
    return load_fault_scenario(settings.faults.path, settings, slices, find, grounds)
