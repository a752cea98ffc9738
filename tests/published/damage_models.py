"""The built-in damage models, OpenQuake's risk inputs, and `rtgm risk` between periods.

Running this module stores the rows that need the reference files, for the verification page.
"""

import json
import tempfile
from pathlib import Path

import numpy as np

from rtgm_cli.config.built_in_types import PrototypeBuilding
from rtgm_cli.risk.buildings.land_uses import LAND_USES
from rtgm_cli.risk.buildings.prototypes import Prototype
from rtgm_cli.risk.buildings.readers.openquake_exposure import read_exposure_model
from rtgm_cli.sources.model.reading import ModelReading
from tests.published.regional_loss import FILES, Row
from tests.results import numbers, rows
from tests.risk.buildings import openquake_files as oq
from tests.risk.regional.projects import simulate, write_project
from tests.support import ROOT, rtgm

FIGURES = Path(__file__).with_name("damage_figures.json")
PERIODS_HEADER = ("The curves at 0.61 s", "475-year motion (g)", "Annual loss", "Beside the first")
# Worked from the thesis's equation 3-7 by a separate program, at 0.6 g and 0.3 g.
ZONE_RATIOS = dict(zip(LAND_USES, (0.11153, 0.04502, 0.08202, 0.09150, 0.04987), strict=True))
# Mahsuli (2012), table 4-4: dollars a m² of floor, for each zone.
UNIT_COSTS = (1681, 1986, 1998, 1557, 2079)
# His table 4-3: a region's value in millions, its m² of land, and each zone's floor as a % of that.
REGIONS = (
    (50123, 6.8e7, 14, 12, 8, 4, 2),
    (505, 4.2e5, 0, 0, 60, 0, 0),
    (25023, 3.9e7, 16, 11, 5, 2, 1),
    (3830, 7.1e6, 17, 8, 5, 2, 0),
    (9163, 1.7e7, 14, 9, 5, 2, 1),
    (2388, 5.1e6, 0, 0, 0, 30, 0),
    (3556, 6.5e6, 15, 9, 5, 1, 0),
    (719, 1.6e6, 14, 6, 4, 1, 0),
    (2402, 4.4e6, 15, 8, 5, 2, 0),
    (12757, 2.0e7, 16, 11, 5, 2, 1),
    (9771, 1.8e7, 14, 9, 5, 2, 1),
    (29955, 4.0e7, 14, 14, 8, 2, 2),
    (2182, 4.0e6, 15, 9, 5, 2, 0),
    (8617, 1.6e7, 14, 8, 5, 3, 1),
    (4737, 8.6e6, 14, 9, 5, 2, 1),
    (30298, 4.7e7, 16, 11, 5, 2, 1),
    (75114, 1.2e8, 16, 11, 5, 2, 1),
    (10395, 1.6e7, 18, 11, 4, 2, 1),
    (4115, 7.6e6, 17, 8, 5, 2, 0),
    (118, 5.9e4, 0, 0, 100, 0, 0),
    (188, 9.4e4, 0, 0, 100, 0, 0),
    (80, 4.0e4, 0, 0, 100, 0, 0),
    (79, 3.9e4, 0, 0, 100, 0, 0),
    (1283, 6.5e5, 0, 100, 0, 0, 0),
    (684, 3.4e5, 0, 100, 0, 0, 0),
    (75, 3.8e4, 0, 100, 0, 0, 0),
    (557, 2.8e5, 0, 100, 0, 0, 0),
    (4625, 3.2e6, 0, 0, 0, 0, 70),
    (102922, 1.1e8, 13, 23, 10, 2, 4),
    (15602, 2.4e7, 14, 12, 5, 2, 2),
    (17632, 3.2e7, 15, 9, 4, 2, 1),
)


def _value_of_vancouver():
    """Read the regions' zones as an OpenQuake exposure model with costs per area."""
    lines = [
        f"{number}-{zone},-123,49,{zone},{land * percent / 100},{cost},Vancouver\n"
        for number, (_, land, *percents) in enumerate(REGIONS)
        for zone, percent, cost in zip(LAND_USES, percents, UNIT_COSTS, strict=True)
    ]
    table = "id,lon,lat,taxonomy,area,structural,town\n" + "".join(lines)
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "zones.xml")
        files = {model.name: oq.exposure_model("per_area", "aggregated"), "assets.csv": table}
        oq.write_files(model.parent, files)
        (found,) = read_exposure_model(model, ["structural"], None, ModelReading())
    return found.cost.sum() / 1e6


def thesis_rows():
    for name, theirs in ZONE_RATIOS.items():
        ours = np.exp(LAND_USES[name].log_median(np.log([0.6, 0.3])))
        yield Row(f"Zone `{name}`: η at 0.6 g and 0.3 g", ours, theirs, 0.02)
    ours, printed = _value_of_vancouver(), sum(region[0] for region in REGIONS)
    yield Row("Table 4-3's 31 values in all, from its areas and table 4-4", ours, printed, 3)
    keys = {"prototype": "concrete-frame", "storeys": 4, "code_level": 3, "occupancy": "school"}
    frame = Prototype(PrototypeBuilding(name="frame", **keys))
    drift, acceleration = frame.log_responses(np.array(0.5))
    yield Row("A concrete frame of 4 storeys at code level 3: T", frame.period, 0.6464, 0.2)
    yield Row("… its drift at 0.5 g, with no errors", np.exp(drift), 0.00540, 0.2)
    yield Row("… its acceleration", np.exp(acceleration), 0.2571, 0.2)
    yield Row("… its structural damage", frame.structural_ratio(drift), 0.0461, 0.2)


def formats(folder):
    """The reference portfolio in both formats. The tolerance is two errors of the difference."""
    model, config, years = FILES / "model", write_project(folder), (100, 475, 2475, 10000)
    found = []
    for types, assets in (("vulnerability.xml", "exposure.xml"), ("buildings.csv", "exposure.csv")):
        files = {"buildings": types, "exposure": assets, "sources.model": "source_model.xml"}
        keys = (f"{key}={model / name}" for key, name in files.items())
        curve = simulate(config, *keys, period_correlation="none", damage="mean").curve
        errors = curve.errors_at(years)
        found.append([curve.annual_loss(), *zip(curve.losses_at(years), errors, strict=True)])
    titles = ["From OpenQuake's files, beside our tables: annual loss"]
    titles += [f"… the loss at {each:,} years" for each in years]
    for title, (ours, error), (theirs, other) in zip(titles, *found, strict=True):
        yield Row(title, ours, theirs, round(200 * np.hypot(error, other) / theirs, 1))


def _frames(folder, **keys):
    """Return the mean 475-year motion at the example's four frames, and their annual loss."""
    table = (ROOT / "data/manila-risk/exposure.csv").read_text().splitlines()[:5]
    (folder / "frames.csv").write_text("\n".join(table))
    sites = (",".join(line.split(",")[1:3]) for line in table)
    (folder / "sites.csv").write_text("\n".join(sites))
    config = {
        "site_classes": {"D": 370},
        "buildings": str(FILES / "model/manila_buildings.csv"),
        "exposure": "frames.csv",
        "assessment": {"discount_rate": 0},
        "output": {"formats": "csv"},
    }
    (folder / "risk.yaml").write_text(json.dumps(config | keys))
    rtgm("risk", "--config", folder / "risk.yaml")
    frames = [x for x in rows(folder / "out/risk/building_risk.csv") if x["building"] == "frame"]
    loss = numbers(rows(folder / "out/risk/assets.csv"), "annual_loss").sum()
    return numbers(frames, "ground_motion_475_years").mean(), loss


def between_periods(folder):
    """Change one thing at a time, from the closed form to curves at 0.2 s and 1 s alone."""
    exact = numbers(rows(FILES / "results/manila_exact_aal.csv"), "total")[:4].sum()
    yield "None: the closed form on hazardlib's ruptures, not truncated", None, exact
    sources = {"job": str(ROOT / "data/manila/model/job.ini"), "sites": "sites.csv"}
    untruncated = sources | {"truncation": 99}
    yield "Computed, not truncated", *_frames(folder, sources=untruncated, imts=[0.2, 1])
    periods = [0.2, 0.5, 0.75, 1]
    yield "Computed, and truncated at 3σ", *_frames(folder, sources=sources, imts=periods)
    for title, imts in (("0.5 s and 0.75 s", periods), ("0.2 s and 1 s", [0.2, 1])):
        _frames(folder, sources=sources, imts=imts)
        curves = {"path": "out/hazard/hazard.nc"}
        yield f"Interpolated between {title}", *_frames(folder, hazard=curves)


def model_lines():
    stored = (Row(*each) for each in json.loads(FIGURES.read_text())["formats"])
    return [row.cells() for row in (*thesis_rows(), *stored)]


def period_lines():
    stored = json.loads(FIGURES.read_text())["between_periods"]
    return [
        (title, f"{motion:.3f}" if motion else "", f"{loss:.3f}", f"{loss / stored[0][2] - 1:+.1%}")
        for title, motion, loss in stored
    ]


if __name__ == "__main__":
    figures = {}
    for check in (formats, between_periods):
        with tempfile.TemporaryDirectory() as scratch:
            figures[check.__name__] = list(check(Path(scratch)))
    FIGURES.write_text(json.dumps(figures, indent=1, default=float) + "\n")
