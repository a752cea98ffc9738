"""Write docs/verification.md from `verification.md.in`, and its rows to docs/verification/."""

import csv
import io
import json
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
    source_checks,
)
from tests.published.comparison import Comparison
from tests.results import rows
from tests.support import REFERENCE, ROOT

PAGE = ROOT / "docs" / "verification.md"
TABLES = ROOT / "docs" / "verification"
_ROUNDING = 1e-10  # relative differences below this depend on the processor


class Findings:
    """The rows of the CSV files, and the figures that the page's words ask for by name."""

    def __init__(self):
        self.differences, self.values, self.figures = [], [], {}

    def add(self, subject, title, comparison, unit=None, *, name=None, in_full=False):
        """Differences are relative, unless they have a `unit`, which may be blank."""
        size, label = _worst(comparison, unit)
        worst = f"{size} (at {label})" if label else size
        self.differences.append((subject, title, len(comparison.labels), worst))
        if name:
            self.summarize(name, [comparison], unit)
        if in_full:
            self.list_values(subject, title, comparison)
        return comparison

    def list_values(self, subject, title, comparison):
        self.values += [
            (subject, title, _label(label), f"{ours:.4g}", f"{theirs:g}")
            for label, ours, theirs in zip(*comparison, strict=True)
        ]

    def summarize(self, name, comparisons, unit=None):
        """Fill the last two fields of a row of the page's summary."""
        whole = _joined(comparisons)
        self.figures[name] = f"{len(whole.labels)} | {_worst(whole, unit)[0]}"


def render():
    """Return the text of each file, by its path."""
    found = Findings()
    for compare in (_solvers, _codes, _asce7_22, _closed_form, _ground_motion, _buildings):
        compare(found)
    words = string.Template(Path(__file__).with_name("verification.md.in").read_text("utf-8"))
    tables = {
        "differences": (("Subject", "Compared", "Values", "Worst difference"), found.differences),
        "values": (("Subject", "Case", "Value", "Ours", "Theirs"), found.values),
        "linked-models": (("Outcome", "Models"), linked_models.table_lines()),
        "hazard": (("Compared", "Values", "Difference", "Tolerance"), source_checks.table_lines()),
        "between-periods": (damage_models.PERIODS_HEADER, damage_models.period_lines()),
        "damage-models": (regional_loss.HEADER, damage_models.model_lines()),
        "regional-loss": (regional_loss.HEADER, regional_loss.table_lines()),
    }
    files = {TABLES / f"{name}.csv": _csv(*table) for name, table in tables.items()}
    return {PAGE: words.substitute(found.figures | _stored_figures())} | files


def _solvers(found):
    for name in ("exact", "fast"):
        comparison = _joined(
            solver.against_quadrature(source, beta, fast=name == "fast")
            for source in ("manila", 1, 2, 3, 4)
            for beta in (0.3, 0.45, 0.6, 0.8, 1.0)
        )
        found.add("Solvers", f"The {name} solver, beside quadrature", comparison, name=name)
    subject = "Published values"
    found.add(subject, "The NEHRP test cities: rtgm at 0.2 s", solver.usgs_cities(), name="cities")
    found.add(subject, "The USGS calculator's test case", solver.usgs_calculator(), in_full=True)
    found.add(subject, "Australia: rtgm of PGA", hazard.australia("rtgm"), name="australia")
    found.add(subject, "Australia: c_r of PGA", hazard.australia("c_r"))
    found.add(subject, "India: uhgm at 0.2 s", hazard.india(), name="india")
    with tempfile.TemporaryDirectory() as folder:
        make_map(ROOT / "configs/manila.yaml", "--output", folder, "--set", "output.formats=csv")
        ranges = manila.city_ranges(rows(Path(folder) / "sites.csv"))
    found.add("Manila", "Ranges of mce_r (g) and c_r, beside the example's README", ranges, "")


def _codes(found):
    subject, editions = "Building codes", ("asce7-10", "asce7-16")
    curves = {
        "7-10, Los Angeles, from the 2008 model's curves": codes.los_angeles_from_curves(),
        "7-22, Memphis, from the 2018 model's curves": codes.memphis_from_curves(),
    }
    for title, comparison in curves.items():
        found.add(subject, title, comparison, in_full=True)
    found.summarize("from_curves", curves.values())
    designs = {f"{name[4:]}, Los Angeles": codes.los_angeles_design(name) for name in editions}
    designs["7-22, Memphis"] = codes.memphis_design()
    for title, comparison in designs.items():
        found.add(subject, f"{title}: design parameters", comparison, "g", in_full=True)
    found.summarize("parameters", designs.values(), "g")
    spectra = _joined(map(codes.los_angeles_spectrum, ("sd", "sm")))
    found.add(subject, "7-10, Los Angeles: the design and MCE_R spectra", spectra, "g")
    found.add(subject, "7-22, Memphis: the MCE_R spectrum", codes.memphis_spectrum(), "g")
    found.add(subject, "7-22, Memphis: the lower limits", codes.memphis_limits(), "g")
    coefficients = _joined(map(codes.site_coefficients, editions))
    found.add(subject, "7-10 and 7-16: Fa, Fv and Fpga, and where they stop", coefficients)
    found.add(subject, "7-16: Fa and Fv of the lower limit, in Mallari", codes.mallari_limits())


def _asce7_22(found):
    subject = "ASCE 7-22 at ten more sites"
    found.add(subject, "From the PGA curves of eight sites", asce7_22.from_pga_curves(), "g")
    found.add(subject, "The MCE_R spectra", asce7_22.spectra(), "g")
    found.add(subject, "SMS, SM1, SDS, SD1 and PGA_M", asce7_22.parameters(), "g", name="ten_sites")
    found.add(subject, "The lower limits of BC, C, D and E", asce7_22.limits(), "g")
    categories = asce7_22.categories().values()
    found.figures["equal_categories"] = sum(ours == theirs for ours, theirs in categories)
    subject, crete = "ASCE 7-22 beside OpenQuake", asce7_22.crete()
    found.add(subject, "Crete: MCE_R where it is not capped", crete[0])
    found.add(subject, "Crete: the lower limit, where ours is above it", crete[1], "g")
    found.add(subject, "The Vs30 boundaries from B down", asce7_22.vs30_boundaries(), "m/s")


def _closed_form(found):
    subject, clarke = "Clarke", codes.clarke_coefficients()
    misfit = np.array([label in codes.CLARKE_MISFITS for label in clarke.labels])
    found.add(subject, "Risk coefficients, but for four", _part(clarke, ~misfit), name="clarke")
    found.list_values(subject, "The four that are not reproduced", _part(clarke, misfit))
    found.add(subject, "Table 2: k0", clarke_fits.column("k0"))
    for column in ("k1", "k2", "r_squared"):
        found.add(subject, f"Table 2: {column}", clarke_fits.column(column), "")
    found.add(subject, "Tables 3 and 4: median_capacity", clarke_fits.column("median_capacity"))
    found.list_values(subject, "Port of Spain, 0.2 s", clarke_fits.port_of_spain())


def _ground_motion(found):
    subject = "The deterministic cap"
    for model in ("BA08", "BSSA14"):
        found.add(subject, f"{model}: median", ground_motion.medians(model))
        found.add(subject, f"{model}: σ", ground_motion.sigmas(model))
    for dip in (90, 45):
        title = f"Distance to a fault that dips {dip}°"
        found.add(subject, title, ground_motion.distances(dip), "km")
    found.add(subject, "The whole cap, by the built-in models", ground_motion.caps(), name="cap")
    subject = "Ground-motion models"
    models = [
        found.add(subject, f"{name}: ln(median) and σ", ground_motion.planar_scenarios(name), "")
        for name in ground_motion.FOR_SOURCES
    ]
    found.summarize("models", models, "")
    found.add(subject, "BC Hydro: ln(median), τ and φ", ground_motion.bchydro_parts(), "")


def _buildings(found):
    subject = "Badal and Sinha"
    found.add(subject, "Table 5: annual rates", risk.badal_sinha_rates(), name="badal_sinha")
    for title, comparison, unit in (
        ("Table 5: probabilities of the objectives", risk.badal_sinha_objectives(), "points"),
        ("Table 5: pass or fail, with 10% allowed", risk.badal_sinha_verdicts(), ""),
        ("Table 6: modal ground motions", risk.badal_sinha_modes(), "g"),
        ("Table 6: their return periods", risk.badal_sinha_modal_return_periods(), None),
        ("Table 8: shares of the repair cost", risk.badal_sinha_shares(), "points"),
    ):
        found.add(subject, title, comparison, unit)
    _beesam(found)
    fits = [
        found.add("Fragility fits", title, fragility.fits(kind))
        for kind, title in (
            ("stripes", "Stripes, beside statsmodels 0.15.0"),
            ("drifts", "Drifts, beside statsmodels 0.15.0"),
            ("capacities", "Censored capacities, beside lifelines 0.30.3"),
        )
    ]
    found.summarize("fragility", fits)


def _beesam(found):
    subject = "Beesam"
    found.list_values(subject, "Archetype 1003", risk.beesam_archetype_1003())
    found.add(subject, "Table 8: S_M1", beesam.site_sm1(), "g")
    scores = [
        found.add(subject, f"Table 11: scores of the {frames}", beesam.scores(stiff=stiff), "")
        for stiff, frames in (
            (False, "26 frames of 0.81 s or more"),
            (True, "4 frames of 0.51 and 0.55 s"),
        )
    ]
    found.summarize("beesam", scores, "")
    _, ours, published = _joined(scores)
    found.figures["beesam_close"] = np.count_nonzero(np.abs(ours - published) <= 0.03)
    for demand in ("beesam", "sm1"):
        title = f"Table 13: S_R for 50 years, by demand: {demand}"
        found.add(subject, title, beesam.bay_area_risk_scores(demand), "")


def _stored_figures():
    """Summarize the long runs, whose own tests keep their JSON files current."""
    hazards = json.loads(source_checks.FIGURES.read_text())

    def hazard_fields(start):
        chosen = [figures for title, figures in hazards.items() if title.startswith(start)]
        worst = max(figures["worst"] for figures in chosen)
        return f"{sum(figures['values'] for figures in chosen)} | {worst:.2f}%"

    groups = json.loads(regional_loss.FIGURES.read_text()).values()
    losses = [
        regional_loss.Row(*row).difference
        for group in groups
        for index, first in enumerate(group)
        if first[0].startswith("OpenQuake")
        for row in group[index : index + 5]  # the annual loss, and four return periods
    ]
    outcomes = linked_models.figures()["counts"]
    return {
        "manila_hazard": hazard_fields("Manila: every curve"),
        "canada": hazard_fields("Canada: its author's"),
        "canada_draft": hazard_fields("Canada's draft of 2018, unedited"),
        "peer": hazard_fields("PEER"),
        "regional_loss": f"{len(losses)} | {max(losses, key=abs):+.1f}%",
        "linked_total": sum(outcomes.values()),
        "linked_agree": sum(outcomes[kind] for kind in outcomes if kind.startswith("Agrees")),
        "linked_worst": f"{linked_models.figures()['worst']:.7f}",
        "far_periods": damage_models.period_lines()[-1][-1],
    }


def _joined(comparisons):
    labels, ours, published = zip(*comparisons, strict=True)
    labels = [label for group in labels for label in group]
    return Comparison(labels, np.concatenate(ours), np.concatenate(published))


def _part(comparison, kept):
    labels, ours, published = comparison
    return Comparison([labels[i] for i in np.flatnonzero(kept)], ours[kept], published[kept])


def _worst(comparison, unit):
    """Return the worst difference in words, and its label unless it is mere rounding."""
    labels, ours, published = comparison
    differences = ours / published - 1 if unit is None else ours - published
    if not np.isfinite(differences).all():
        raise ValueError(f"a value is missing among {labels}")
    index = np.abs(differences).argmax()
    worst = differences[index]
    if abs(worst) < _ROUNDING:
        return ("none" if worst == 0 else f"under {_ROUNDING:g} of the value"), None
    if unit is not None:
        size = f"{worst:+#.2g} {unit}".strip()
    elif abs(worst) < 1e-4:  # float32 leaves only one digit of these
        size = f"{abs(worst):.0e} of the value".replace("e-0", "e-")
    else:
        size = f"{100 * worst:+#.2g}%"
    return size, _label(labels[index])


def _label(label):
    return ", ".join(map(str, label)) if type(label) is tuple else str(label)


def _csv(header, lines):
    text = io.StringIO()
    plain = ([str(field).replace("`", "") for field in line] for line in (header, *lines))
    csv.writer(text, lineterminator="\n").writerows(plain)
    return text.getvalue()


if __name__ == "__main__":
    if not REFERENCE.is_dir():
        sys.exit(f"The page is left as it was: it needs the reference files in {REFERENCE}.")
    TABLES.mkdir(exist_ok=True)
    for path, text in render().items():
        path.write_text(text, "utf-8")
