"""Write docs/verification.md: the words of `verification.md.in`, with tables computed here."""

import string
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.commands import make_map
from tests.published import (
    asce7_22,
    beesam,
    clarke_fits,
    codes,
    damage_models,
    fragility,
    ground_motion,
    hazard,
    linked_models,
    manila,
    regional_loss,
    risk,
    solver,
)
from tests.published.comparison import Comparison
from tests.published.source_checks import table_lines
from tests.results import rows
from tests.support import REFERENCE, ROOT

PAGE = ROOT / "docs" / "verification.md"
_ROUNDING = 1e-10  # relative differences below this depend on the processor


def render():
    words = string.Template(Path(__file__).with_name("verification.md.in").read_text("utf-8"))
    return words.substitute(_solver_tables() | _code_tables() | _other_tables())


def _solver_tables():
    return {
        "solvers": _summary(
            ("The exact solver, beside quadrature", _quadrature(fast=False)),
            ("The fast solver, beside quadrature", _quadrature(fast=True)),
        ),
        "risk_targeted": _summary(
            ("The NEHRP test cities: `rtgm` at 0.2 s", solver.usgs_cities()),
            ("The USGS calculator's own test case", solver.usgs_calculator()),
            ("Australia: `rtgm` of PGA", hazard.australia("rtgm")),
            ("Australia: `c_r` of PGA", hazard.australia("c_r")),
            ("India: `uhgm` at 0.2 s", hazard.india()),
        ),
        "calculator": _values({"The calculator's case": solver.usgs_calculator()}),
    }


def _code_tables():
    editions = ("asce7-10", "asce7-16")
    curves = {
        "7-10, Los Angeles, 2008 model": codes.los_angeles_from_curves(),
        "7-22, Memphis, 2018 model: risk-targeted": codes.memphis_from_curves(),
    }
    designs = {f"{name[4:]}, Los Angeles": codes.los_angeles_design(name) for name in editions}
    designs["7-22, Memphis"] = codes.memphis_design()
    spectra = _joined(map(codes.los_angeles_spectrum, ("sd", "sm")))
    clarke = codes.clarke_coefficients()
    misfit = np.array([label in codes.CLARKE_MISFITS for label in clarke.labels])
    return {
        "from_curves": f"{_summary(*curves.items())}\n\n{_values(curves)}",
        "rules": _summary(
            *((f"{title}: design parameters", each, "g") for title, each in designs.items()),
            ("7-10, Los Angeles: the design and MCE_R spectra", spectra, "g"),
            ("7-22, Memphis: the MCE_R spectrum", codes.memphis_spectrum(), "g"),
            ("7-22, Memphis: the lower limits", codes.memphis_limits(), "g"),
            (
                "7-10 and 7-16: Fa, Fv and Fpga, and where they stop",
                _joined(map(codes.site_coefficients, editions)),
            ),
        ),
        "parameters": _values(designs),
        "ten_sites": _summary(
            ("From the PGA curves of eight sites", asce7_22.from_pga_curves(), "g"),
            ("The MCE_R spectra", asce7_22.spectra(), "g"),
            ("SMS, SM1, SDS, SD1 and PGA_M", asce7_22.parameters(), "g"),
            ("The lower limits of BC, C, D and E", asce7_22.limits(), "g"),
        ),
        "equal_categories": sum(ours == theirs for ours, theirs in asce7_22.categories().values()),
        "other_sources": _summary(
            ("7-22, Crete: MCE_R where it is not capped", asce7_22.crete()[0]),
            ("7-22, Crete: the lower limit, where ours is above it", asce7_22.crete()[1], "g"),
            ("7-22: the Vs30 boundaries from B down", asce7_22.vs30_boundaries(), "m/s"),
            ("7-16: Fa and Fv of the lower limit", codes.mallari_limits()),
        ),
        "clarke": _summary(("Risk coefficients, but for the four below", _part(clarke, ~misfit))),
        "clarke_misfits": _values({"Not reproduced": _part(clarke, misfit)}),
        "clarke_fits": _fit_tables(),
    }


def _fit_tables():
    summary = _summary(
        ("Table 2: `k0`", clarke_fits.column("k0")),
        *((f"Table 2: `{x}`", clarke_fits.column(x), "") for x in ("k1", "k2", "r_squared")),
        ("Tables 3 and 4: `median_capacity`", clarke_fits.column("median_capacity")),
    )
    lines = zip(*clarke_fits.port_of_spain(), strict=True)
    lines = [(f"`{name}`", f"{ours:.4g}", f"{theirs:.4g}") for name, ours, theirs in lines]
    return f"{summary}\n\n{_table(('Port of Spain, 0.2 s', 'Ours', 'Theirs'), lines)}"


def _other_tables():
    models = ("BA08", "BSSA14")
    return {
        "deterministic": _summary(
            *((f"{model}: median", ground_motion.medians(model)) for model in models),
            *((f"{model}: σ", ground_motion.sigmas(model)) for model in models),
            ("Distance to a vertical fault", ground_motion.distances(90), "km"),
            ("Distance to a fault that dips 45°", ground_motion.distances(45), "km"),
            ("The whole cap, by the built-in models", ground_motion.caps()),
        ),
        "ground_motion": _summary(
            *(
                (f"`{name}`: ln(median) and σ", ground_motion.planar_scenarios(name), "")
                for name in ground_motion.FOR_SOURCES
            ),
            ("BC Hydro: ln(median), τ and φ", ground_motion.bchydro_parts(), ""),
        ),
        "linked_models": _table(("Outcome", "Models"), linked_models.table_lines()),
        "linked_worst": f"{linked_models.figures()['worst']:.7f}",
        "source_hazard": _table(("Compared", "Values", "Difference", "Tolerance"), table_lines()),
        "regional_loss": _table(regional_loss.HEADER, regional_loss.table_lines()),
        "badal_sinha": _summary(
            ("Table 5: annual rates", risk.badal_sinha_rates()),
            ("Table 5: probabilities of the objectives", risk.badal_sinha_objectives(), "points"),
            ("Table 5: pass or fail, with 10% allowed", risk.badal_sinha_verdicts(), ""),
            ("Table 6: modal ground motions", risk.badal_sinha_modes(), "g"),
            ("Table 6: their return periods", risk.badal_sinha_modal_return_periods()),
            ("Table 8: shares of the repair cost", risk.badal_sinha_shares(), "points"),
        ),
        "beesam": _values({"Archetype 1003": risk.beesam_archetype_1003()}),
        **_beesam_tables(),
        "between_periods": _table(damage_models.PERIODS_HEADER, damage_models.period_lines()),
        "damage_models": _table(regional_loss.HEADER, damage_models.model_lines()),
        "fragility": _summary(
            ("Stripes, beside statsmodels 0.15.0", fragility.fits("stripes")),
            ("Drifts, beside statsmodels 0.15.0", fragility.fits("drifts")),
            ("Censored capacities, beside lifelines 0.30.3", fragility.fits("capacities")),
        ),
        "manila": _summary(("Ranges of `mce_r` (g) and `c_r` inside the city", _manila(), "")),
    }


def _beesam_tables():
    flexible, stiff = beesam.scores(stiff=False), beesam.scores(stiff=True)
    _, ours, published = _joined([flexible, stiff])
    return {
        "beesam_scores": _summary(
            ("Table 8: S_M1", beesam.site_sm1(), "g"),
            ("Table 11: scores of the 26 frames of 0.81 s or more", flexible, ""),
            ("Table 11: scores of the 4 frames of 0.51 and 0.55 s", stiff, ""),
        ),
        "beesam_close": f"{np.count_nonzero(np.abs(ours - published) <= 0.03)} of {len(ours)}",
        "beesam_risk_scores": _summary(
            *(
                (
                    f"Table 13: S_R for 50 years, by `demand: {x}`",
                    beesam.bay_area_risk_scores(x),
                    "",
                )
                for x in ("beesam", "sm1")
            )
        ),
    }


def _quadrature(*, fast):
    return _joined(
        solver.against_quadrature(source, beta, fast=fast)
        for source in ("manila", 1, 2, 3, 4)
        for beta in (0.3, 0.45, 0.6, 0.8, 1.0)
    )


def _manila():
    with tempfile.TemporaryDirectory() as folder:
        make_map(ROOT / "configs/manila.yaml", "--output", folder, "--set", "output.formats=csv")
        return manila.city_ranges(rows(Path(folder) / "sites.csv"))


def _joined(comparisons):
    labels, ours, published = zip(*comparisons, strict=True)
    labels = [label for each in labels for label in each]
    return Comparison(labels, np.concatenate(ours), np.concatenate(published))


def _part(comparison, kept):
    labels, ours, published = comparison
    return Comparison([labels[i] for i in np.flatnonzero(kept)], ours[kept], published[kept])


def _summary(*entries):
    """A row for each (title, comparison), or (title, comparison, unit of absolute differences)."""
    lines = [(title, len(each.labels), _worst(each, *unit)) for title, each, *unit in entries]
    return _table(("Compared", "Values", "Worst difference"), lines)


def _worst(comparison, unit=None):
    labels, ours, published = comparison
    differences = ours / published - 1 if unit is None else ours - published
    if not np.isfinite(differences).all():
        raise ValueError(f"a value is missing among {labels}")
    index = np.abs(differences).argmax()
    worst = differences[index]
    if abs(worst) < _ROUNDING:
        return "none" if worst == 0 else f"under {_ROUNDING:g} of the value"
    if unit is not None:
        size = f"{worst:+#.2g} {unit}".strip()
    elif abs(worst) < 1e-4:  # float32 leaves only one digit of these
        size = f"{abs(worst):.0e} of the value".replace("e-0", "e-")
    else:
        size = f"{100 * worst:+#.2g}%"
    return f"{size} (at {_label(labels[index])})"


def _values(comparisons):
    lines = [
        ("" if index else title, _label(label), f"{ours:.4f}", f"{published:g}")
        for title, comparison in comparisons.items()
        for index, (label, ours, published) in enumerate(zip(*comparison, strict=True))
    ]
    return _table(("Case", "Value", "Ours", "Theirs"), lines)


def _label(label):
    return ", ".join(map(str, label)) if type(label) is tuple else str(label)


def _table(header, lines):
    head, *body = ("| " + " | ".join(map(str, line)) + " |" for line in (header, *lines))
    return "\n".join([head, "|---" * len(header) + "|", *body])


if __name__ == "__main__":
    if not REFERENCE.is_dir():
        sys.exit(f"The page is left as it was: it needs the reference files in {REFERENCE}.")
    PAGE.write_text(render(), "utf-8")
