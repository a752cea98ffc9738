"""`rtgm diff`."""

import math
from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import LOG, report

_TABLE_SUFFIXES = (".csv", ".txt", ".xlsx", ".xls", ".ods")  # the last two, to be refused
_LARGEST_BARE_TOLERANCE = 0.1  # from here, a bare number is more likely a percentage


def _parse_tolerance(
    context: click.Context, option: click.Parameter, text: str | None
) -> float | None:
    if text is None:
        return None
    number = text.strip().removesuffix("%")
    is_percent = number != text.strip()
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if not 0 <= value < (math.inf if is_percent else _LARGEST_BARE_TOLERANCE):
        raise click.BadParameter(f"write a percentage, such as 0.1%, and not '{text}'.")
    if value and not is_percent:
        LOG.warning(
            f"--tolerance {number} has no % sign, so it is a fraction and means {100 * value:g}%. "
            f"Write {100 * value:g}% for that, or {number}% if you meant that percentage."
        )
    return value / 100 if is_percent else value


@click.command("diff")
@click.argument("old", type=options.EDITION, metavar="OLD")
@click.argument("new", type=options.EDITION, metavar="NEW.nc")
@click.option(
    "--tolerance",
    metavar="PERCENT%",
    callback=_parse_tolerance,
    help="Exit with 3 if a value moves by more than this, such as 0.1%, or if a map gains or loses "
    "data, zeros or flags, changes category, or is missing. A number without % is a fraction, so "
    "0.01 means 1%.",
)
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    help="A folder for ratio maps and tables; or with --places, a .csv or .xlsx for their table.",
)
@options.layers()
@options.site_classes
@options.imts
@options.units
@options.value_column
@options.formats("netcdf", "geotiff", "png")
@options.places
@options.wide
@options.decimals
@options.name_column
@options.accept_unused
@options.language()
@options.verbosity
def command(
    old: Path,
    new: Path,
    tolerance: float | None,
    output: Path | None,
    units: str | None,
    value_column: str | None,
    formats: tuple[str, ...],
    places: Path | None,
    **listing: Any,
) -> None:
    """Compare the settings, inputs and maps of two editions.

    Give each edition's NetCDF file, or its folder. OLD may also be a map from any source, such as
    that of the code in force: a raster, or a table of places with their values. Then say which of
    the edition's maps it matches.

    \b
    Examples:
      rtgm diff 2024/rtgm.nc 2025/rtgm.nc --layer mce_r --output changes
      rtgm diff 2024/rtgm.nc 2025/rtgm.nc --places towns.csv --wide --output towns.xlsx
      rtgm diff approved/rtgm.nc out/rtgm.nc --tolerance 0.1%
      rtgm diff old.tif out/rtgm.nc --layer mce_r --imt 0.2 --site-class B --output changes
    """
    from rtgm_cli.cli.text.diff import describe_diff
    from rtgm_cli.review.diff.map_pairs import DiffRequest
    from rtgm_cli.review.diff.plain_files import PlainReading, plain_kind
    from rtgm_cli.review.diff.run import run_diff

    plain = plain_kind(old)
    with_places = places is not None or plain == "table"
    table = output if with_places and output and _names_table(output) else None
    folder = None if table else output
    _check_options(folder, plain, with_places=with_places)
    chosen = options.table_options(**listing)
    name_column = None if places else chosen.name_column
    request = DiffRequest(
        old=old,
        new=new,
        plain=plain,
        reading=PlainReading(units=units, value_column=value_column, name_column=name_column),
        options=chosen,
        places=places,
        table=table,
        folder=folder,
        formats=formats,
    )
    diff = run_diff(request)
    written = [f"Wrote {table}"] if table else []
    report(*describe_diff(diff, all_layers=bool(chosen.choice.layers)), *written)
    diff.check(tolerance)
    if tolerance is not None:
        report(f"\nThe {diff.sides} agree within {100 * tolerance:g}%.")


def _names_table(output: Path) -> bool:
    return output.suffix.lower() in _TABLE_SUFFIXES and not output.is_dir()


def _check_options(folder: Path | None, plain: str | None, *, with_places: bool) -> None:
    context = click.get_current_context()
    given = {
        param.name: param.opts[0]
        for param in context.command.params
        if context.get_parameter_source(param.name or "") is click.core.ParameterSource.COMMANDLINE
    }
    if "formats" in given and folder is None:
        raise click.UsageError("--format needs --output with a folder.")
    if "wide" in given and "output" not in given:
        raise click.UsageError("--wide needs --places and --output.")
    needs = dict.fromkeys(("wide", "decimals", "name_column"), (with_places, "--places")) | {
        "accepted": (with_places or bool(plain), "--places"),
        "units": (bool(plain), "a raster or a table as OLD"),
        "value_column": (plain == "table", "a table as OLD"),
    }
    for name, (is_met, words) in needs.items():
        if name in given and not is_met:
            raise click.UsageError(f"{given[name]} needs {words}.")
    if folder and folder.is_file():
        raise click.UsageError(f"--output {folder} is a file. Give a folder.")
