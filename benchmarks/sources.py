"""`rtgm hazard` on the Manila job beside OpenQuake, and on many sites, in processor time."""

import json
import re
import shutil
import time
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks import openquake_job
from benchmarks.measuring import Cost, run_python
from rtgm_cli.config.loader import load_config
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.parallel import RunOptions
from rtgm_cli.sources.check.comparison import CurveSample
from rtgm_cli.sources.curve_file import CurveWriter
from rtgm_cli.sources.engine import script
from rtgm_cli.sources.engine.process import engine_environment
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.run import CURVES
from rtgm_cli.sources.run import run_hazard as run_plan

SITES = 1_500  # on which OpenQuake is timed
MODEL = Path(__file__).parents[1] / "data" / "manila" / "model"
CLASSES = {"B": 780, "A": 1500, "C": 560, "D": 370, "E": 180}


def run_openquake(python: Path, folder: Path, vs30: float, *, sites: Path | None = None) -> Cost:
    """Run the job on one Vs30, in one process, with its database in `folder`."""
    job = shutil.copytree(MODEL, folder / "job", dirs_exist_ok=True) / "job.ini"
    job.write_text(re.sub(r"(reference_vs30_value = )\d+", rf"\g<1>{vs30}", job.read_text()))
    if sites:
        shutil.copyfile(sites, job.with_name("sites.csv"))
    return run_engine(python, folder, job)


def run_engine(python: Path, folder: Path, job: Path) -> Cost:
    """Start the engine as `sources.engine: openquake` does, in one process."""
    return run_python(
        *(openquake_job.__file__, script.__file__, job),
        python=python,
        environment=engine_environment(folder, workers=1),
        folder=folder,
    )


def time_openquake(python: Path, folder: Path, sites: Path) -> float:
    """Return the seconds for one class. A first run, which compiles OpenQuake, is not counted."""
    (few := sites.with_name("few.csv")).write_text("121,14.6\n")
    run_openquake(python, folder, CLASSES["B"], sites=few)
    return run_openquake(python, folder, CLASSES["B"], sites=sites).cpu_seconds


def write_config(folder: Path, settings: dict, **sources) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    config = folder / "rtgm.yaml"
    config.write_text(
        json.dumps(settings | {"sources": {"job": str(MODEL / "job.ini"), **sources}})
    )
    return config


def run_hazard(folder: Path, settings: dict, **sources) -> Cost:
    config = write_config(folder, settings, **sources)
    cost = run_python("-m", "rtgm_cli", "hazard", "--config", config)
    shutil.rmtree(folder / "out")
    return cost


def measure_manila(folder: Path, python: Path | None) -> list[tuple[str, str]]:
    """Both cut areas on OpenQuake's grid, so that they compute the same curves.

    OpenQuake does the same work again for each class, so one run stands for all.
    """
    many_sites(folder, SITES)
    theirs = time_openquake(python, folder / "oq", folder / "sites.csv") if python else 0
    lines = []
    for label, count in (("one class", 1), ("five classes", 5)):
        settings = {"site_classes": dict(list(CLASSES.items())[:count])}
        costs = (
            run_hazard(folder, settings, sites="sites.csv", area_points="openquake")
            for _ in range(5)
        )
        ours, other = min(cost.cpu_seconds for cost in costs), theirs * count
        beside = f"; OpenQuake {other:.0f} s, {other / ours:.0f} × as long" if python else ""
        lines.append((label, f"{ours:.2f} s{beside}"))
    return lines


def many_sites(folder: Path, count: int) -> dict:
    """Write sites in rows over the same ground, however many they are. Return the settings."""
    lon, lat = np.meshgrid(np.linspace(120.2, 121.9, 100), np.linspace(13.7, 15.6, count // 100))
    folder.mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / "sites.csv", np.c_[lon.ravel(), lat.ravel()], "%.5f", ",")
    return {"code": "asce7-22"}


def run_many_sites(folder: Path, count: int, *, with_cap: bool = False) -> Cost:
    settings = many_sites(folder, count)
    if with_cap:
        settings["deterministic"] = {"scenario": "disaggregation"}
    return run_hazard(folder, settings, sites="sites.csv")


def run_many_sources(folder: Path, times: int, sites: int) -> Cost:
    """Run one class, with so many copies of each source, 100 m apart."""
    job = shutil.copytree(MODEL, folder / "job", dirs_exist_ok=True) / "job.ini"

    def copies(source: re.Match) -> str:
        return "".join(
            re.sub(
                r"\b1[12]\d\.\d+", lambda lon, n=n: f"{float(lon[0]) + n / 1000:.4f}", source[0]
            ).replace('id="', f'id="{n}-', 1)
            for n in range(times)
        )

    text = (MODEL / "source_model.xml").read_text()
    job.with_name("source_model.xml").write_text(re.sub(r"(?s)<(\w+Source) .*?</\1>", copies, text))
    many_sites(folder, sites)
    return run_hazard(folder, {"site_classes": {"B": 780}}, sites="sites.csv", job=str(job))


def measure_sources(folder: Path) -> list[tuple[str, str]]:
    sizes = (1, 5_000), (10, 5_000), (1, 50_000)
    return _beside_first(
        {
            f"{9 * times} sources, {sites:,} sites": run_many_sources(folder, times, sites)
            for times, sites in sizes
        }
    )


def measure_check(folder: Path, count: int = 2_000) -> list[tuple[str, str]]:
    """Time the check against the plain sum, beside the rest of one run in this process."""
    config = write_config(folder, many_sites(folder, count), sites="sites.csv")
    plan, start = plan_hazard(load_config(config)), time.process_time()
    run_plan(plan, RunOptions(workers=1))
    whole = time.process_time() - start
    with netCDF4.Dataset(plan.folder / CURVES) as file:
        start = time.process_time()
        sample = CurveSample.of(plan, unit_vectors(plan.sites.lon, plan.sites.lat))
        read = CurveWriter(file, None).read
        worst = sample.worst_curve({curve: read(*curve) for curve in sample.curves})
        check = time.process_time() - start
    shutil.rmtree(folder / "out")
    return [(f"{count:,} sites", f"{check:.2f} s of {whole:.1f} s; differs by {worst.size:.2%}")]


def measure_sites(folder: Path) -> list[tuple[str, str]]:
    costs = {f"{count:,} sites": run_many_sites(folder, count) for count in (5_000, 50_000)}
    return _beside_first(
        costs | {"5,000, disaggregated": run_many_sites(folder, 5_000, with_cap=True)}
    )


def _beside_first(costs: dict[str, Cost]) -> list[tuple[str, str]]:
    first = next(iter(costs.values())).cpu_seconds
    return [
        (
            label,
            f"{cost.cpu_seconds:.1f} s, {cost.cpu_seconds / first:.1f} ×; {cost.megabytes:.0f} MB",
        )
        for label, cost in costs.items()
    ]
