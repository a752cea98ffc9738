"""`rtgm loss` beside OpenQuake, closed forms, `rtgm risk` and Mahsuli's thesis.

Each check takes a scratch folder and yields rows for the verification page. Running this module
stores them, so that the page can be written without simulating again.
"""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from rtgm_cli.risk.buildings.damage import probability_in
from rtgm_cli.risk.regional.results.loss_curve import reliability_index
from rtgm_cli.risk.regional.sampling.form import LimitState, design_earthquake
from tests.results import numbers, rows
from tests.risk.regional import projects
from tests.risk.regional.projects import simulate, tables_of, write_project
from tests.sources.psha import projects as nrml
from tests.support import REFERENCE, ROOT, rtgm

FILES = REFERENCE / "loss"
FIGURES = Path(__file__).with_name("loss_figures.json")
HEADER = ("Compared", "Ours", "Theirs", "Difference", "Tolerance")
_DIPPING = nrml.simple_geometry([(120.9, 14.3), (120.95, 14.6), (120.9, 14.8)])
_CORNERS = (121.1, 14.4, 2), (121.1, 14.7, 2), (121.2, 14.4, 14), (121.2, 14.7, 14)
_LIST = nrml.listed([6.2, 7.0], [0.002, 0.0005])
EVERY_KIND = {
    "a point": nrml.point((121.1, 14.55)),
    "many points": nrml.multi_point(
        [(121, 14.4), (121.2, 14.6), (120.9, 14.7)],
        "truncGutenbergRichterMFD",
        a_val=[3.4, 2.6, 3.0],
        b_val=[1, 0.8, 1],
        min_mag=[5, 5, 5.5],
        max_mag=[6.5, 6.5, 7],
    ),
    "an area": nrml.area(
        [(120.5, 14), (121.6, 14.1), (121.1, 14.5), (121.5, 15), (120.6, 15)],
        '<incrementalMFD minMag="5.5" binWidth="0.5"><occurRates>0.05 0.02 0.004</occurRates>'
        "</incrementalMFD>",
    ),
    "a simple fault": nrml.fault(
        _DIPPING,
        '<YoungsCoppersmithMFD minMag="5.5" bValue="1" binWidth="0.1" characteristicMag="6.8" '
        'characteristicRate="0.001"/>',
    ),
    "a complex fault": nrml.fault(
        nrml.complex_geometry(
            [(120.7, 14.1, 3), (120.7, 15, 3)], [(121.1, 14.1, 30), (121.2, 15, 30)]
        ),
        name="complex",
    ),
    "a characteristic plane": nrml.characteristic(nrml.planar_geometry(*_CORNERS), _LIST),
    "a gridded rupture": nrml.gridded(_CORNERS, 6.8, -np.log(0.95)),
}


class Row(NamedTuple):
    title: str
    ours: float
    theirs: float
    tolerance: float
    unit: str = "%"  # of theirs; any other is an absolute difference

    @property
    def difference(self):
        return 100 * (self.ours / self.theirs - 1) if self.unit == "%" else self.ours - self.theirs

    @property
    def holds(self):
        return abs(self.difference) <= self.tolerance

    def cells(self):
        values = (f"{x:,.0f}" if x >= 1000 else f"{x:.4g}" for x in (self.ours, self.theirs))
        difference = f"{self.difference:+.{2 if self.unit else 3}f}{self.unit}"
        return self.title, *values, difference, f"{self.tolerance:g}{self.unit}"


def _reference(folder, **loss):
    model = FILES / "model"
    tables = {name: str(model / f"{name}.csv") for name in ("buildings", "exposure")}
    config = write_project(folder)
    keys = [f"{name}={path}" for name, path in tables.items()]
    keys.append(f"sources.model={model / 'source_model.xml'}")
    return simulate(config, *keys, period_correlation="none", damage="mean", **loss)


def _beside_openquake(found, name, title):
    results = FILES / "results"
    annual = float(rows(results / f"{name}_aal.csv")[-1]["annual_loss"])
    yield Row(f"OpenQuake, {title}: annual loss", found.curve.annual_loss()[0], annual, 4)
    theirs = {
        int(x["return_period"]): float(x["loss"]) for x in rows(results / f"{name}_curve.csv")
    }
    for years, tolerance in {100: 8, 475: 4, 2475: 4, 10000: 4}.items():
        (ours,) = found.curve.losses_at([years])
        yield Row(f"… the loss at {years:,} years", ours, theirs[years], tolerance)


def _by_source(tables, name, tolerances):
    exact, table = rows(FILES / "results" / name), tables["sources"]
    ours = dict(zip(table["source"], table["annual_loss"], strict=True))
    for source, tolerance in tolerances.items():
        yield Row(f"… from `{source}`", ours[source], numbers(exact, source).sum(), tolerance)


def correlated(folder):
    found = _reference(folder)
    tables, (annual, _) = tables_of(found), found.curve.annual_loss()
    yield from _beside_openquake(found, "correlated", "`jb2009`")
    exact = numbers(rows(FILES / "results/exact_aal.csv"), "total").sum()
    yield Row("The closed form on hazardlib's ruptures: annual loss", annual, exact, 1.5)
    sources = dict.fromkeys(("wvf", "wvf-part", "infanta", "background"), 4)
    yield from _by_source(tables, "exact_aal.csv", sources)

    spans = tables["spans"]
    row = np.argmax((spans["span"] == 50) & (spans["measure"] == "discounted"))
    mean = annual * (1 - np.exp(-1.5)) / 0.03
    variance = found.events.rate @ found.loss**2 * (1 - np.exp(-3)) / 0.06
    yield Row("The discounted loss of 50 years at 3%: its mean", spans["mean"][row], mean, 2)
    yield Row("… its σ", spans["standard_deviation"][row], variance**0.5, 1)

    plan, source = found.plan, found.plan.sources.index("wvf")
    parts = {"seismicity": plan.seismicity, "portfolio": plan.portfolio}
    for level, theirs in {4181: 0.143, 7059: 1.382}.items():
        own = (found.facts.source == source) & (found.loss > level)
        limit = LimitState(**parts, field=found.simulator.field, level=level)
        answer = design_earthquake(
            limit, source, found.events.earthquakes[own], found.events.rate[own]
        )
        yield Row(f"FORM's β for `wvf`, at a loss of {level:,}", answer.beta, theirs, 0.02, "")


def independent(folder):
    found = _reference(folder, spatial_correlation="none")
    yield from _beside_openquake(found, "independent", "no spatial correlation")


def manila(folder):
    """On the meshes, area points and bins of the closed form."""
    found = simulate(
        ROOT / "configs/manila-loss.yaml",
        f"exposure={ROOT / 'data/manila-risk/exposure.csv'}",
        f"buildings={FILES / 'model/manila_buildings.csv'}",
        "sources.mesh_spacing=4",
        "sources.magnitude_bin=0.2",
        "sources.area_points=openquake",
        "sources.area_spacing=14",
        damage="mean",
        events=100_000,
    )
    exact = numbers(rows(FILES / "results/manila_exact_aal.csv"), "total").sum()
    yield Row("The closed form for Manila: annual loss", found.curve.annual_loss()[0], exact, 4)
    yield from _by_source(tables_of(found), "manila_exact_aal.csv", {"slab": 3, "trench": 10})


def beside_risk(folder, sources, events, gmm="BSSA14", *, levels=None):
    """Return three assets' annual losses, and those of `rtgm risk` from the same config."""
    assets = "a,121,14.5,house,100", "b,121.1,14.5,frame,100", "c,121,14.6,frame,100"
    exposure = "\n".join([projects.HEADER, *assets])
    config = write_project(
        folder, exposure, sources, gmm=gmm, imts=[0.2, 1.0], output={"formats": "csv"}
    )
    (folder / "sites.csv").write_text("lon,lat\n121,14.5\n121.1,14.5\n121,14.6\n121.1,14.6\n")
    keys = f"sources.sites={folder / 'sites.csv'}", "sources.truncation=99"
    keys += (f"sources.levels={levels}",) if levels else ()
    rtgm("risk", "--config", config, *(word for key in keys for word in ("--set", key)))
    found = simulate(config, damage="mean", events=events)
    ours = 100 * found.annual_ratios.sum(axis=0)[found.plan.portfolio.holding]
    return ours, numbers(rows(folder / "out/risk/assets.csv"), "annual_loss")


def risk(folder):
    for number, (name, source) in enumerate(EVERY_KIND.items()):
        gmm = {nrml.CRUST: {"BA08": 0.3, "BSSA14" if "grid" in name else "ChiouYoungs2008": 0.7}}
        ours, theirs = beside_risk(folder / str(number), [source], 40_000, gmm)
        title = f"… from {name}" if number else f"`rtgm risk`: the annual loss from {name}"
        yield Row(title, ours.sum(), theirs.sum(), 3)
    levels = np.geomspace(2e-4, 20, 200).round(7).tolist()
    ours, theirs = beside_risk(folder / "all", EVERY_KIND.values(), 100_000, levels=levels)
    yield Row("… from all, on curves of 200 levels", ours.sum(), theirs.sum(), 1)


def _estimates(found):
    """Return the annual loss and each return period's, and then their errors."""
    periods, curve = found.plan.return_periods, found.curve
    errors = curve.errors_at(periods)
    return np.column_stack([curve.annual_loss(), [curve.losses_at(periods), errors]])


def _coverage(title, runs, truth):
    """With 16 batches, two standard errors should cover 93.6% (Student's t)."""
    values, errors = np.moveaxis(runs, 1, 0)
    covered = 100 * np.mean(np.abs(values - truth) < 2 * errors)
    return Row(f"{title}: % within two errors", covered, 93.6, 5, " points")


def errors(folder):
    config = write_project(folder)
    runs = [_estimates(simulate(config, damage="mean", events=3200, seed=x)) for x in range(100)]
    ratios = map(projects.exact_ratio_at, (50, 100, 250, 475, 1000, 2475, 10000))
    truth = 100 * np.array([projects.exact_annual_ratio(), *ratios])
    yield _coverage("100 seeds of one house, beside the closed form", np.array(runs), truth)


def errors_of_the_portfolio(folder):
    runs = np.array([_estimates(_reference(folder, events=4000, seed=x)) for x in range(20)])
    yield _coverage("20 seeds of the portfolio, beside their mean", runs, runs[:, 0].mean(axis=0))


def thesis(folder):
    """Tables 4-6 and 5-4 of Mahsuli (2012), through the formulas that `rtgm loss` uses."""
    rates = np.array([0.188, 0.0079, 0.0035, 0.0932, 0.0010, 0.0013])
    for title, chances, theirs in (
        ("Thesis, (4-3) on table 4-6: % sampled", [57, 11, 17, 53, 660, 1128], 8.6),
        ("… by SORM", [35, 10, 26, 91, 719, 1026], 8.3),
    ):
        yield Row(title, 100 * probability_in(rates @ chances / 1e4, 50), theirs, 0.05, " points")
    rates = np.array([62, 19, 17, 10, 17, 63, 2.9, 27, 63, 1.0, 1.3]) / 1000
    betas = np.array([3.5, 2.6, 2.5, 2.4, 2.6, 3.5, 1.6, 2.0, 2.7, 1.3, 1.2])
    chance = 100 * probability_in(rates @ ndtr(-betas), 50)
    yield Row("Thesis, (5-6) on table 5-4: %", chance, 7.6, 5)
    step = 1e-6 * (np.arange(11) == 7)
    after, before = (reliability_index(rates @ ndtr(-x), 50) for x in (betas + step, betas))
    yield Row("… ∂β/∂βᵢ of subcrustal source 2", (after - before) / 1e-6, 0.44, 5)


NEED_REFERENCE = (correlated, independent, manila, errors_of_the_portfolio)
CHECKS = (correlated, independent, manila, risk, errors, errors_of_the_portfolio, thesis)


def table_lines():
    return [Row(*each).cells() for own in json.loads(FIGURES.read_text()).values() for each in own]


if __name__ == "__main__":
    figures = {}
    for check in CHECKS:
        with tempfile.TemporaryDirectory() as scratch:
            figures[check.__name__] = found = list(check(Path(scratch)))
        for row in found:
            print("ok  " if row.holds else "FAIL", *row.cells(), sep="  ", flush=True)  # noqa: T201
    FIGURES.write_text(json.dumps(figures, indent=1, default=float) + "\n")
