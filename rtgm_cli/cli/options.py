"""Options that several commands share, each defined once."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from rtgm_cli.cli.text.terminal import LOG

if TYPE_CHECKING:
    from rtgm_cli.config.loader import Config
    from rtgm_cli.parallel import RunOptions
    from rtgm_cli.publish.tables.run import TableOptions

_Command = TypeVar("_Command", bound=Callable[..., Any])
_EDITION_FILES = ("rtgm.nc", "risk.nc", "diff.nc", "sensitivity.nc", "calibration.nc")
_RATIO_FORMATS = ("netcdf", "geotiff", "png", "pdf")

FILE = click.Path(dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)


class _EditionPath(click.Path):
    """An edition's NetCDF file, for which its folder may stand."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        path = Path(super().convert(value, param, ctx))  # type: ignore[arg-type]
        if not path.is_dir():
            return path
        files = [path / name for name in _EDITION_FILES]
        return next((file for file in files if file.exists()), files[0])


EDITION = _EditionPath(path_type=Path)


def config(*, required: bool = True) -> Callable[[_Command], _Command]:
    """`--config` and `--set`, passed as `config_path` and `overrides`."""
    path = click.option(
        "--config", "config_path", type=FILE, required=required, help="The YAML config."
    )
    overrides = click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key, such as target.beta=0.7. Repeatable.",
    )
    return lambda command: path(overrides(command))


output = click.option("--output", type=FOLDER, help="Write here, in place of output.directory.")
skip_invalid = click.option(
    "--skip-invalid",
    is_flag=True,
    help="Where a curve is unusable, go on, and leave the site flagged and without a value.",
)
result = click.argument("result", type=EDITION, metavar="RESULT.nc")
places = click.option(
    "--places",
    type=FILE,
    help="Towns: a CSV or .xlsx with name, lon and lat, or a vector file of points.",
)
site_classes = click.option(
    "--site-class", "site_classes", multiple=True, metavar="NAME", help="Only this site class."
)
imts = click.option(
    "--imt",
    "imts",
    multiple=True,
    metavar="IMT",
    help="Only this intensity measure, such as PGA or 0.2.",
)
name_column = click.option(
    "--name-column", metavar="NAME", help="The column or property that holds the names."
)
accept_unused = click.option(
    "--accept-unused",
    "accepted",
    multiple=True,
    metavar="NAME",
    help="Leave this column, property or title line unused without a warning. Repeatable.",
)
units = click.option(
    "--units",
    type=click.Choice(["g", "%g", "g/10", "m/s2", "cm/s2"]),
    help="The unit of a raster or table that states none. Default: g.",
)
value_column = click.option(
    "--value-column", metavar="NAME", help="The column of a table that holds its values."
)
wide = click.option(
    "--wide", is_flag=True, help="One row for each place, with a column for each map."
)
decimals = click.option(
    "--decimals",
    type=click.IntRange(0, 9),
    default=3,
    metavar="N",
    help="Round half up to N decimals. Rates keep significant digits. Default: 3.",
)
depfile = click.option("--depfile", type=FILE, help="Write a Make rule that lists every input.")
scheduler = click.option(
    "--scheduler", metavar="ADDRESS", help="Compute on an existing Dask cluster."
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON in place of text.")
workers = click.option(
    "--workers",
    type=click.IntRange(min=1),
    metavar="N",
    help="Threads to use. Default: the cores that this process may use.",
)
# Never a key of the config: a file from someone else must not choose a program to run.
openquake = click.option(
    "--openquake",
    type=click.Path(path_type=Path),
    metavar="PYTHON",
    envvar="RTGM_OPENQUAKE",
    show_envvar=True,
    help="The Python that has your OpenQuake, for its ground-motion models or its engine.",
)


def _split(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
    """Take `--layer a,b` as `--layer a --layer b`."""
    return tuple(word for text in given for word in text.replace(",", " ").split())


def layers(default: str = "all") -> Callable[[_Command], _Command]:
    text = f"Only these layers, such as mce_r,c_r. Repeatable. Default: {default}."
    return click.option(
        "--layer", "layers", multiple=True, metavar="NAMES", callback=_split, help=text
    )


def formats(*default: str) -> Callable[[_Command], _Command]:
    def parse(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> Any:
        choice = click.Choice(_RATIO_FORMATS, case_sensitive=False)
        names = _split(context, option, given)
        return tuple(choice.convert(name, option, context) for name in names) or default

    text = f"For the ratio maps: any of {','.join(_RATIO_FORMATS)}. Default: {','.join(default)}."
    return click.option(
        "--format", "formats", multiple=True, metavar="NAMES", callback=parse, help=text
    )


def load_job(
    config_path: Path,
    overrides: tuple[str, ...],
    openquake: Path | None,
    output: Path | None = None,
    **how: Any,
) -> tuple["Config", "RunOptions"]:
    """Load the config, and gather any of `skip_invalid`, `workers` and `scheduler`."""
    from rtgm_cli.config.loader import load_config
    from rtgm_cli.parallel import RunOptions

    config = load_config(config_path, overrides, output=output, openquake=openquake)
    return config, RunOptions(**how)


def table_options(
    layers: tuple[str, ...], site_classes: tuple[str, ...], imts: tuple[str, ...], **rest: Any
) -> "TableOptions":
    """Gather the options that choose maps, and `wide`, `decimals`, `name_column` and `accepted`."""
    from rtgm_cli.editions.choice import Choice
    from rtgm_cli.publish.tables.run import TableOptions

    return TableOptions(choice=Choice(layers=layers, site_classes=site_classes, imts=imts), **rest)


def _ask_language(context: click.Context, option: click.Parameter, given: str | None) -> Any:
    if given is None:
        return None
    from rtgm_cli.editions.furnishings import asked_language
    from rtgm_cli.files.translations import read_translation

    if given not in ("en", "es") and "." not in given:
        raise click.BadParameter("give en, es, or a .po file from `rtgm init --translation`.")
    token = asked_language.set(read_translation(Path(given) if "." in given else given))
    context.find_root().call_on_close(lambda: asked_language.reset(token))
    return given


def language(*, passed: bool = False) -> Callable[[_Command], _Command]:
    text = "The language of what the public reads: en, es, or a .po file. Default: output.language."
    return click.option(
        "--language", metavar="NAME", expose_value=passed, callback=_ask_language, help=text
    )


def _note_verbosity(context: click.Context, option: click.Parameter, chosen: bool) -> None:
    context.meta[f"rtgm.{option.name}"] = chosen
    level = logging.INFO if context.meta.get("rtgm.verbose") else logging.WARNING
    LOG.setLevel(logging.ERROR if context.meta.get("rtgm.quiet") else level)


def verbosity(command: _Command) -> _Command:
    """`-q` and `-v`, which set the level of the package's log."""
    for names, text in (
        (("-v", "--verbose"), "Say what is being done, even when not on a terminal."),
        (("-q", "--quiet"), "Print no warnings, progress or summary."),
    ):
        command = click.option(
            *names, is_flag=True, expose_value=False, callback=_note_verbosity, help=text
        )(command)
    return command
