"""What follows from the check: a line in the manifest, a warning that is kept, or a refusal."""

from collections.abc import Sequence
from typing import Any

from rtgm_cli.config.sources import MOST_REFINEMENT
from rtgm_cli.errors import CheckError
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.check.comparison import TOLERANCE, CurveSample, SumDifference

LIMIT = 0.1


def judge(sample: CurveSample, found: Sequence[SumDifference]) -> dict[str, Any]:
    """Return the manifest's entry for the worst difference. There is none if no check could run."""
    if not found:
        return {"curves": 0, "tolerance": TOLERANCE}
    worst = max(found)
    plan, (imt, site_class, site) = sample.plan, worst.curve
    lon, lat = float(plan.sites.lon[site]), float(plan.sites.lat[site])
    name = list(plan.grounds or [""])[site_class]
    ground = f"site class {name}" if name else "its own ground"
    entry = {
        "curves": len(sample.curves),
        "tolerance": TOLERANCE,
        "worst_difference": round(worst.size, 5),
        "worst_at": {"lon": lon, "lat": lat, "site_class": name, "imt": str(imt)}
        | {"level": worst.level, "quantity": worst.quantity},
    }
    if worst.size <= TOLERANCE:
        return entry
    what = "hazard curves" if worst.quantity == "curve" else "scenarios of the cap"
    text = (
        f"The {what} differ from the plain sum over ruptures by {worst.size:.1%} in ground motion, "
        f"for {imt} on {ground} at {lon:g}, {lat:g}. That is the worst of a sample, and "
        "other sites may differ by more."
    )
    section = plan.config.settings.sources
    # The error falls at least as fast as the steps, even where a model jumps.
    finer = (section.refinement if section else 1) * (4 if worst.size > LIMIT else 2)
    remedy = (
        f"For finer tables, set `sources.refinement` to {min(finer, MOST_REFINEMENT)}, and compute "
        "a large model a region at a time. Or else run OpenQuake, and map its curves."
    )
    if worst.size > LIMIT:
        raise CheckError(f"{text} The limit is {LIMIT:.0%}, so nothing was published. {remedy}")
    words = marked(
        "The computed hazard differs from the plain sum over ruptures by {size}% in "
        "ground motion, at the worst of a sample of sites. Other sites may differ as "
        "much."
    )
    note = Note("hazard_inexact", words, {"size": round(100 * worst.size, 1)})
    keep_warning(note, f"{text} {remedy}")
    return entry
