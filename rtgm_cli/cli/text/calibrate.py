"""Today's risk and the neutral target, as text."""

import math
from collections.abc import Sequence
from pathlib import Path

from rtgm_cli.cli.text.terminal import format_rows, quote_for_shell
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.review.calibrate.calibration import Calibration, describe_fragility, percentiles_of


def describe_calibrations(calibrations: Sequence[Calibration], current: Path | None) -> list[str]:
    first = calibrations[0]
    rates = dict.fromkeys(describe_rate(found.target.uniform_hazard) for found in calibrations)
    present = current or f"uhgm, the uniform hazard at {' or '.join(rates)}"
    paragraphs = [
        f"Annual collapse rates of buildings designed to {present}. "
        f"{describe_fragility(calibrations)} Percentiles and means are by {first.weighted_by}.",
        format_rows([_row(found) for found in calibrations]),
    ]
    if first.neutral_risk:
        override = quote_for_shell(f"target.risk={first.neutral_risk:.3e} per year")
        paragraphs.append(
            "The neutral risk is the target that leaves the mean design value as it is, and the "
            f"change is that of the middle 90% of design values. To map the first: --set {override}"
        )
        if not first.of.rule.risk_targeted:
            paragraphs.append(
                f"The code maps {first.of.imt} by uniform hazard, so a target moves only `rtgm`. "
                "For design values to follow it, give that quantity `basis: risk-targeted`."
            )
    return paragraphs


def _row(found: Calibration) -> dict[str, str]:
    risks, ratios = percentiles_of(found.risk_before) or {}, percentiles_of(found.design_ratio)
    neutral = found.neutral_risk
    return {
        "class": found.of.site_class or "-",
        "IMT": str(found.of.imt),
        **{f"{percent}%": f"{risks[percent]:.2e}" for percent in ("5", "50", "95")},
        "mean risk": f"{found.mean_risk:.2e}",
        "neutral risk": f"{neutral:.3e}" if neutral else "none",
        "in 50 years": f"{-100 * math.expm1(-50 * neutral):.3g}%" if neutral else "-",
        "change": f"{ratios['5'] - 1:+z.1%} to {ratios['95'] - 1:+z.1%}" if ratios else "-",
    }
