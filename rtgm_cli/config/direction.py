"""The factor to the maximum direction, as the config and its code give it for each IMT."""

from collections.abc import Mapping

from rtgm_cli.codes.code import Code, interpolate_factor
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import PGA, Imt


def _is_geometric_mean(code: Code | None, imt: Imt) -> bool:
    """Whether `mce_r` is a uniform-hazard PGA beside a spectrum, as MCE_G is."""
    has_spectrum = code is not None and any(mapped.imt != PGA for mapped in code.quantities)
    return bool(code and has_spectrum and imt == PGA and not code.is_risk_targeted(imt))


def direction_factor(settings: Settings, imt: Imt) -> float:
    """Return the factor from the geometric mean to the maximum direction."""
    chosen, code = settings.directivity, settings.stated_code
    if isinstance(chosen, Mapping) and imt in chosen:
        return chosen[imt]
    if chosen is None or _is_geometric_mean(code, imt):
        return code.directivity(imt) if code else 1.0
    if isinstance(chosen, Mapping):
        anchors = {anchor.period: chosen[anchor] for anchor in sorted(chosen)}
        return interpolate_factor(anchors, imt.period)
    return CODES[chosen].directivity(imt) if isinstance(chosen, str) else chosen
