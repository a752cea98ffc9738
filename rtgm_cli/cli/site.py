"""`rtgm site`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import LOG, show, show_verbatim

if TYPE_CHECKING:
    from rtgm_cli.publish.answer.answer import SiteAnswer
    from rtgm_cli.publish.answer.site_class import GivenGround


class _ImportanceClass(click.Choice[str]):
    """Offers the usual names, but takes any: only the code knows its own."""

    def convert(self, value: str, *_: object, **__: object) -> str:
        return value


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
    type=_ImportanceClass(["I", "II", "III", "IV"]),
    metavar="NAME",
    help="I to IV, or an importance class of a code file. Default: II, or its like.",
)
@options.as_json
@click.option("--plot", type=options.FILE, help="Draw the calculation, as .png, .pdf or .svg.")
@click.option("--report", type=options.FILE, help="Write a one-page report of the site, as .pdf.")
@click.option("--project", metavar="TEXT", help="The project's name, for the report.")
@click.option(
    "--spectrum", type=options.FILE, help="Write the design spectrum for an analysis, as .csv."
)
@options.openquake
@options.language()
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
    project: str | None,
    spectrum: Path | None,
    openquake: Path | None,
) -> None:
    """Show one site's whole calculation, and its spectra.

    An edition's rtgm.nc, or its folder, gives the same answer as its config, and needs no other
    file.

    \b
    Examples:
      rtgm site --config manila.yaml --lon 120.98 --lat 14.6 --site-class D
      rtgm site out/rtgm.nc --lon 120.98 --lat 14.6 --vs30 270 --report site.pdf
      rtgm site out/rtgm.nc --lon 120.98 --lat 14.6 --vs30 270 --spectrum design.csv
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

    from rtgm_cli.publish.answer.description import describe
    from rtgm_cli.publish.site.spectrum_file import check_spectrum_path, write_spectrum

    ground = _ground(site_class, vs30)
    request = None
    _check_files(report, plot, spectrum, curve)
    if report:
        from rtgm_cli.publish.site.report import ReportRequest

        request = ReportRequest(report, risk_category, project, overrides)
    if result and position:
        from rtgm_cli.publish.site.from_edition import run_stored_site

        check_spectrum_path(spectrum, [result])
        answer = run_stored_site(
            result, position, ground, risk_category=risk_category, plot=plot, report=request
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
        if plan.basis:
            plan.basis.code.importance_class(risk_category)
        check_spectrum_path(spectrum, plan.inputs)
        answer = run_site(
            plan,
            position,
            ground,
            located=located,
            risk_category=risk_category,
            plot=plot,
            report=request,
        )
    description = describe(answer, risk_category, project=project, detailed=True)
    if spectrum:
        write_spectrum(spectrum, description)
        if answer.design and answer.design.code.units != "g":
            LOG.warning(f"{spectrum} is in g, though the code prints m/s².")
    _show(answer, description, risk_category, project, as_json=as_json)


def _show(
    answer: "SiteAnswer",
    description: dict[str, Any],
    risk_category: str | None,
    project: str | None,
    *,
    as_json: bool,
) -> None:
    from rtgm_cli.cli.text.site import describe_site, note_text
    from rtgm_cli.publish.answer.description import answer_record

    if as_json:
        for note in description["notes"]:
            if not note["standing"]:
                LOG.warning("%s", note_text(note))
        record = answer_record(answer, risk_category, description, project)
        show_verbatim(json.dumps(record, indent=2, allow_nan=False))
    else:
        show(describe_site(answer, description))


def _check_files(
    report: Path | None, plot: Path | None, spectrum: Path | None, curve: Path | None
) -> None:
    if report and curve:
        raise click.UsageError("--report needs --config or an edition. For a curve, use --plot.")
    paths = [path.resolve() for path in (report, plot, spectrum) if path]
    if len(set(paths)) < len(paths):
        raise click.UsageError(
            "Two of --report, --plot and --spectrum name the same file. Give each its own."
        )


def _ground(site_class: str | None, vs30: float | None) -> "GivenGround":
    from rtgm_cli.codes.code import VS30_RANGE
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
