"""One slice's calibration: today's risk, the neutral target, and what that target would change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.design_value import derive_layers
from rtgm_cli.core.flags import count_flags
from rtgm_cli.core.slices import Slice
from rtgm_cli.core.target import Target
from rtgm_cli.errors import DataError
from rtgm_cli.review.calibrate.positions import Positions
from rtgm_cli.review.calibrate.risks import SliceCurves, find_neutral_risk

PERCENTS = (5, 16, 50, 84, 95)
_STEPS = np.linspace(0, 100, 201)  # the percentiles that the plot draws


@dataclass(frozen=True, eq=False)
class PresentDesign:
    """Today's design values at some positions, and how a target would give new ones there."""

    of: Slice
    target: Target
    curves: SliceCurves
    positions: Positions
    present: Floats  # g
    ingredients: Mapping[str, Array] | None  # at the positions, if the values are capped `mce_r`

    @property
    def directivity(self) -> float:
        """The factor from the curves' component to that of the design values."""
        return 1.0 if self.ingredients is None else self.of.rule.directivity

    def design(self, risk: float) -> tuple[Floats, Array]:
        """Return the design values in g that a target of `risk` a year gives, and their flags."""
        weights = self.positions.weights
        at_sites, site_flags = self.curves.solve(replace(self.target, risk=risk))
        rtgm, flags = weights.values(at_sites), weights.bits(site_flags)
        if self.ingredients is None:
            return rtgm, flags
        rule = replace(self.of.rule, risk_targeted=True)
        return derive_layers({**self.ingredients, "rtgm": rtgm}, rule)["mce_r"], flags

    def collapse_rates(self, design: Floats) -> Floats:
        """Return the annual rates of `SliceCurves.collapse_rates` for some design values."""
        motions = design / self.directivity
        return self.curves.collapse_rates(self.positions.weights, motions, self.target)


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """What a committee is told of one slice. Each spread holds the percentiles of `_STEPS`."""

    of: Slice
    target: Target
    weighted_by: str
    positions: int
    left_out: float  # the share of the weight that has no design value or no hazard curve
    without_risk: float  # the share of the other weight whose design value or hazard is 0
    mean_design: float
    mean_risk: float
    extrapolated_share: float  # of `mean_risk`, from beyond the ends of the curves
    neutral_risk: float | None
    flags: Mapping[str, int]  # positions flagged under the neutral target
    risk_before: Floats
    risk_after: Floats | None
    design_ratio: Floats | None  # under the neutral target, over today's

    def to_record(self) -> dict[str, Any]:
        return {
            "site_class": self.of.site_class,
            "imt": str(self.of.imt),
            "beta": self.target.beta,
            "probability_at_design": self.target.probability_at_design,
            "weighted_by": self.weighted_by,
            "positions": self.positions,
            "left_out": self.left_out,
            "without_risk": self.without_risk,
            "mean_design_value": self.mean_design,
            "percentiles": percentiles_of(self.risk_before),
            "mean_risk": self.mean_risk,
            "extrapolated_share": self.extrapolated_share,
            "neutral_risk": self.neutral_risk,
            "percentiles_after": percentiles_of(self.risk_after),
            "design_ratio_percentiles": percentiles_of(self.design_ratio),
            "flags": dict(self.flags),
        }


def describe_fragility(calibrations: Sequence[Calibration]) -> str:
    """Return the sentence without which a collapse risk means nothing."""
    betas = " or ".join(dict.fromkeys(f"{found.target.beta:g}" for found in calibrations))
    percent = 100 * calibrations[0].target.probability_at_design
    return (
        f"The fragility has beta {betas}, and a {percent:g}% probability of collapse at the "
        "design value."
    )


def percentiles_of(spread: Floats | None) -> dict[str, float] | None:
    """Return the `PERCENTS` of a spread, by name."""
    if spread is None:
        return None
    return {str(percent): float(np.interp(percent, _STEPS, spread)) for percent in PERCENTS}


def calibrate_slice(today: PresentDesign) -> Calibration:
    present, amounts = today.present, today.positions.amounts
    known = (amounts > 0) & ~np.isnan(present + today.design(today.target.risk)[0])
    risk, extrapolated = today.collapse_rates(present)
    at_risk = known & ~np.isnan(risk)
    if not at_risk.any():
        raise DataError(f"{today.of}: no position has both a design value and some hazard.")

    def mean(values: Floats, among: Array = known) -> float:
        return float(np.average(values[among], weights=amounts[among]))

    def spread(values: Floats) -> Floats:
        among = at_risk & np.isfinite(values)
        found = np.percentile(values[among], _STEPS, weights=amounts[among], method="inverted_cdf")
        return np.asarray(found)

    risk_before, outside = spread(risk), today.positions.outside
    neutral = find_neutral_risk(
        lambda trial: mean(today.design(trial)[0]),
        mean(present),
        risk_before[len(_STEPS) // 2],
    )
    new, flags = today.design(neutral or today.target.risk)
    return Calibration(
        of=today.of,
        target=today.target,
        weighted_by=today.positions.unit,
        positions=int(known.sum()),
        left_out=float((amounts[~known].sum() + outside) / (amounts.sum() + outside)),
        without_risk=mean(~at_risk),
        mean_design=mean(present),
        mean_risk=mean(risk, at_risk),
        extrapolated_share=mean(extrapolated, at_risk) / mean(risk, at_risk),
        neutral_risk=neutral,
        flags=count_flags(flags[known]),
        risk_before=risk_before,
        risk_after=spread(today.collapse_rates(new)[0]) if neutral else None,
        design_ratio=spread(new / np.where(at_risk, present, np.nan)) if neutral else None,
    )
