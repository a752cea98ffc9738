"""`rtgm map`."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, format_rows, report_success

_PAGE = "web/index.html"


@click.command("map")
@options.config()
@options.output
@options.skip_invalid
@click.option("--strict", is_flag=True, help="If any site is flagged, publish nothing and exit 3.")
@options.openquake
@options.workers
@options.scheduler
@options.depfile
@options.language(passed=True)
@options.verbosity
def command(strict: bool, depfile: Path | None, language: str | None, **job: Any) -> None:
    """Turn hazard curves into design maps: the main job.

    With `sources` and no `hazard`, the curves are computed first, unless they are up to date.
    A run that fails leaves the earlier results as they were.

    \b
    Example:
      rtgm map --config manila.yaml --set target.beta=0.6 --output out/beta06
    """
    from rtgm_cli.api import make_edition
    from rtgm_cli.maps.run import MapRequest

    if language:
        stated = str(Path(language).absolute()) if "." in language else language
        job["overrides"] += (f"output.language={json.dumps(stated, ensure_ascii=False)}",)
    published = make_edition(*options.load_job(**job), MapRequest(strict=strict, depfile=depfile))
    has_code_file = isinstance(published.record["config"].get("code"), dict)
    motion = "mce_r" if has_code_file else "MCE_R"
    rows = [_fields(summary, motion) for summary in published.record["slices"]]
    report_success(format_rows(rows), *_mapped(published.record["grid"]), describe_files(published))
    if _PAGE in published.files:
        report_success(f"The lookup page is {os.path.normpath(published.folder / _PAGE)}")


def _mapped(grid: Mapping[str, Any]) -> list[str]:
    """Say what the ranges describe, where the cells are not simply the sites."""
    if not (grid.get("resampled") or grid.get("edge_cells") or grid.get("sites_left_out")):
        return []
    cells = f"{grid['cells']:,} cells of {grid['cell_size'][0]:g} in {grid['crs']}"
    if edge := grid["edge_cells"]:
        cells += f", {edge:,} of them past the last sites and flagged `edge`"
    apart = f" Sites left out: {grid['sites_left_out']:,}." if grid["sites_left_out"] else ""
    return [f"The ranges are those of the maps: {cells}.{apart}"]


def _fields(summary: Mapping[str, Any], motion: str) -> dict[str, str]:
    from rtgm_cli.maps.write.summary import describe_flags

    return {
        "class": summary["site_class"] or "-",
        "IMT": summary["imt"],
        "sites": f"{summary['sites']:,}",
        f"{motion} (g)": _span(summary["ranges"]["mce_r"]),
        "C_R": _span(summary["ranges"]["c_r"]),
        "flags": describe_flags(summary["flags"]),
    }


def _span(ends: list[float] | None) -> str:
    return "no data" if ends is None else f"{ends[0]:.3f} to {ends[1]:.3f}"
