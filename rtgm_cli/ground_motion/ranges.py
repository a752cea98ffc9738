"""Saying where a model is taken beyond the ranges that it holds for."""

from collections.abc import Iterable

from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning


def warn_of_vs30s(model: GroundMotionModel, grounds: Iterable[tuple[str | None, Ground]]) -> None:
    """Warn of each Vs30 out of range. `grounds` pairs a site class, if any, with its ground."""
    least, most = model.vs30s
    outside = {
        f"{ground.vs30:g} m/s" + (f" (site class {name})" if name else ""): name or ""
        for name, ground in grounds
        if not least <= ground.vs30 <= most
    }
    if outside:
        words = marked("{model} is used beyond its range of Vs30, {least} to {most} m/s.")
        values: dict[str, str | float] = {"model": model.name, "least": least, "most": most}
        classes = tuple(outside.values()) if all(outside.values()) else ()
        keep_warning(
            Note("model_range", words, values, site_classes=classes),
            f"{model.name} holds for Vs30 from {least:g} to {most:g} m/s, and is extrapolated to "
            f"{' and '.join(outside)}",
        )


def warn_of_magnitude(model: GroundMotionModel, magnitude: float, where: str) -> None:
    """Warn that the earthquake named by `where` is outside the model's range of magnitudes."""
    least, most = model.magnitudes
    normal = model.largest_normal_magnitude
    words = marked("{model} is used beyond its range, at a magnitude of {magnitude}.")
    keep_warning(
        Note("model_range", words, {"model": model.name, "magnitude": magnitude}),
        f"{model.name} holds for magnitudes {least:g} to {most:g}"
        + (f" ({normal:g} on normal faults)" if normal < most else "")
        + f", and is extrapolated to {magnitude:g} for {where}",
    )


def magnitude_range(model: GroundMotionModel, *, normal: bool) -> tuple[float, float]:
    """Return the least and greatest magnitudes of a model, on a normal fault or on another."""
    least, most = model.magnitudes
    return least, min(most, model.largest_normal_magnitude) if normal else most
