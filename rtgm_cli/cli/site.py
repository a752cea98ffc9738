"""`rtgm site`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import LOG, show, show_verbatim

if TYPE_CHECKING:
    from rtgm_cli.publish.answer.site_class import GivenGround

_RISK_CATEGORIES = click.Choice(["I", "II", "III", "IV"], case_sensitive=False)


@click.command("site")
@click.argument("result", type=options.EDITION, required=False, metavar="[RESULT.nc]")
@options.config(required=False)
@click.option("--lon", type=float, metavar="DEGREES", help="Longitude, east positive (WGS84).")
@click.option("--lat", type=float, metavar="DEGREES", help="Latitude, north positive.")
@click.option("--curve", type=options.FILE, help="One site's curve, in place of a config.")
@click.option(
    "--site-class",
    metavar="NAME",
    help="A site class of the input or of the code. Default: that of the `vs30` map, or else rock.",
)
@click.option(
    "--vs30", type=float, metavar="M/S", help="The site's own Vs30, in place of --site-class."
)
@click.option(
    "--risk-category",
    type=_RISK_CATEGORIES,
    metavar="I|II|III|IV",
    help="For a code's seismic design category. Default: II.",
)
@options.as_json
@click.option("--plot", type=options.FILE, help="Draw the calculation, as .png, .pdf or .svg.")
@click.option("--report", type=options.FILE, help="Write a one-page report of the site, as .pdf.")
@options.openquake
@options.verbosity
def command(
    result: Path | None,
    config_path: Path | None,
    overrides: tuple[str, ...],
    lon: float | None,
    lat: float | None,
    curve: Path | None,
    site_class: str | None,
    vs30: float | None,
    risk_category: str | None,
    as_json: bool,
    plot: Path | None,
    report: Path | None,
    openquake: Path | None,
) -> None:
    """Show one site's whole calculation, and its spectra.

    An edition's rtgm.nc, or its folder, gives the same answer as its config, and needs no other
    file.

    \b
    Examples:
      rtgm site --config manila.yaml --lon 120.98 --lat 14.6 --site-class D
      rtgm site out/rtgm.nc --lon 120.98 --lat 14.6 --vs30 270 --report site.pdf
      rtgm site --curve curve.csv --set target.beta=0.8 --plot curve.png
    """
    position = _position(lon, lat)
    if sum(map(bool, (result, config_path, curve))) != 1 or not (position or curve):
        raise click.UsageError(
            "Give either --config with --lon and --lat, or --curve, or RESULT.nc with --lon and "
            "--lat."
        )
    if result and overrides:
        raise click.UsageError("--set cannot change a finished edition. Use it with --config.")

    from rtgm_cli.cli.text.site import describe_site
    from rtgm_cli.publish.answer.wording import remarks

    ground = _ground(site_class, vs30)
    request = None
    if report:
        _check_report(report, plot, curve)
        from rtgm_cli.publish.site.report import ReportRequest

        request = ReportRequest(report, risk_category, overrides)
    if result and position:
        from rtgm_cli.publish.site.from_edition import run_stored_site

        answer = run_stored_site(
            result, position, ground, needs_code=bool(risk_category), plot=plot, report=request
        )
    else:
        from rtgm_cli.config.loader import load_config
        from rtgm_cli.maps.plan.plan import make_plan
        from rtgm_cli.parallel import RunOptions
        from rtgm_cli.publish.site.lone_curve import plan_curve
        from rtgm_cli.publish.site.run import run_site
        from rtgm_cli.sources.reuse import with_curves

        if curve:
            plan, located = plan_curve(curve, overrides, position)
        else:
            config = load_config(config_path, overrides, openquake=openquake)
            plan, located = make_plan(with_curves(config, RunOptions(), rehearse=make_plan)), True
        if risk_category and not plan.settings.code:
            raise click.UsageError("--risk-category needs a `code`, such as --set code=asce7-16.")
        answer = run_site(plan, position, ground, located=located, plot=plot, report=request)
    category = risk_category or "II"
    if as_json:
        for remark in remarks(answer):
            LOG.warning("%s", remark)
        show_verbatim(json.dumps(answer.to_record(category), indent=2, allow_nan=False))
    else:
        show(describe_site(answer, category))


def _check_report(path: Path, plot: Path | None, curve: Path | None) -> None:
    if curve:
        raise click.UsageError("--report needs --config or an edition. For a curve, use --plot.")
    if plot and plot.resolve() == path.resolve():
        raise click.UsageError("--report and --plot name the same file. Give each its own.")


def _ground(site_class: str | None, vs30: float | None) -> "GivenGround":
    from rtgm_cli.config.fields import VS30_RANGE
    from rtgm_cli.publish.answer.site_class import GivenGround

    if vs30 is not None and site_class is not None:
        raise click.UsageError("Give either --site-class or --vs30.")
    if vs30 is not None and not VS30_RANGE[0] <= vs30 <= VS30_RANGE[1]:
        raise click.UsageError(
            f"--vs30 {vs30:g} is no real ground. Give m/s, from {VS30_RANGE[0]} to {VS30_RANGE[1]}."
        )
    return GivenGround(site_class, vs30)


def _position(lon: float | None, lat: float | None) -> tuple[float, float] | None:
    if lon is None and lat is None:
        return None
    if lon is None or lat is None:
        raise click.UsageError("Give both --lon and --lat.")
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise click.UsageError(
            f"--lon {lon:g} --lat {lat:g} is not on Earth. Give degrees; are the two swapped?"
        )
    return lon, lat
