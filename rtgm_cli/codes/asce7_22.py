"""ASCE 7-22's rule for SMS and SM1, which draws on many periods of the class's own spectrum.

    SMS = 0.9 max Sa(0.2 to 5 s);  SM1 = max(Sa(1 s), 0.9 max T Sa).

The second maximum runs from 1 to 2 s, or to 5 s on ground of 1450 ft/s or less.
"""

from rtgm_cli.core.imt import Imt

FOOT = 0.3048  # m
SHORT = Imt(0.2)
ONE_SECOND = Imt(1.0)
WORKING = {
    SHORT: "0.9 × the largest MCE_R from 0.2 to 5 s",
    ONE_SECOND: "the larger of MCE_R at 1 s and 0.9 × the largest T × MCE_R",
}

_PERIODS = tuple(map(Imt, (0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)))
_PEAK_FRACTION = 0.9
_SOFT_VS30 = 1450 * FOOT


def imts_used(mapped: Imt, vs30: float) -> tuple[Imt, ...]:
    """Return the IMTs that the value of a `mapped` quantity needs, on ground of `vs30` (m/s)."""
    if mapped == ONE_SECOND:
        longest = 5 if vs30 <= _SOFT_VS30 else 2
        return tuple(imt for imt in _PERIODS if 1 <= imt.period <= longest)
    return _PERIODS if mapped == SHORT else (mapped,)


def weight(mapped: Imt, imt: Imt) -> float:
    """Return the factor on the ordinate at `imt`, before the largest in the window is taken."""
    if mapped == SHORT:
        return _PEAK_FRACTION
    return 1.0 if imt == mapped else _PEAK_FRACTION * imt.period
