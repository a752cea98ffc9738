"""The `rtgm` command. Nothing heavy is imported until a command runs."""

import gc
import importlib.util
import os
import signal
import sys
from types import FrameType
from typing import Any

import click

from rtgm_cli.cli.text.terminal import (
    complain,
    output_failure,
    printing_log,
    spell_out_missing_characters,
)
from rtgm_cli.errors import RtgmError
from rtgm_cli.files.disk import paths as disk_paths
from rtgm_cli.files.disk.native_libraries import own_environment
from rtgm_cli.files.disk.signals import stop_signals

# Each is a module of this folder that defines `command`.
_COMMANDS = (
    "init",
    "check",
    "hazard",
    "map",
    "site",
    "plot",
    "table",
    "diff",
    "verify",
    "sensitivity",
    "calibrate",
    "risk",
    "loss",
    "fragility",
)
_HELP = ("-h", "--help")


class _Commands(click.Group):
    """Finds the commands, and turns a user's mistake into a message and an exit code."""

    def main(self, *args: Any, **options: Any) -> Any:
        spell_out_missing_characters()
        try:
            return super().main(*args, **options)
        except OSError as error:  # only `--help` and `--version` print outside `invoke`
            complain("Error", str(output_failure(error)))
            sys.exit(1)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"rtgm_cli.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with printing_log(), own_environment():
                return super().invoke(ctx)
        except RtgmError as error:
            message, code = str(error), error.exit_code
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            message, code = f"{place}{error.strerror or error}.", 1
        except MemoryError:
            message, code = "out of memory. Try a coarser grid or a smaller region.", 1
        except KeyboardInterrupt:
            message, code = "interrupted.", 128 + signal.SIGINT
        complain("Error", message)
        raise click.exceptions.Exit(code)


@click.group(cls=_Commands, context_settings={"help_option_names": _HELP})
@click.version_option(package_name="rtgm-cli", prog_name="rtgm", message="%(prog)s %(version)s")
def cli() -> None:
    """Make risk-targeted seismic design maps from hazard curves or seismic sources.

    The maps give MCE_R, the ground motion of the risk-targeted maximum considered earthquake, and
    C_R, the risk coefficient. An edition is the set of files that one run of `rtgm map` writes.

    \b
    Example:
      rtgm init manila example
      rtgm map --config example/manila.yaml

    \b
    Exit codes: 0 done; 1 bad data or I/O; 2 bad usage or config;
    3 a requested check failed; 128 + N stopped by signal N.
    """


def _terminate(number: int, frame: FrameType | None) -> None:
    if hasattr(signal, "SIGHUP"):  # a terminal that closes sends it twice
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    sys.exit(128 + number)  # unwinds, so that staged files are removed


def _arguments() -> list[str]:
    """Left to itself on Windows, click would expand a hazard pattern even if it was quoted."""
    words = sys.argv[1:]
    return [*map(os.path.expanduser, words)] if disk_paths.WINDOWS else words


def _defer_numpy_tools() -> None:
    """Save a tenth of a second, which is much of a small run, by loading these only on use.

    SciPy touches every name in numpy, and so would load its Fortran and test tools. This is for
    the program alone: `import rtgm_cli` leaves the caller's numpy as it is.
    """
    import numpy as np

    for name in ("f2py", "testing"):
        path = f"numpy.{name}"
        if path not in sys.modules and (spec := importlib.util.find_spec(path)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[path] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)


def main() -> None:
    """Run the command line as a program."""
    for number in set(stop_signals()) - {signal.SIGINT}:
        signal.signal(number, _terminate)
    # Our own threads fill the cores, and an idle BLAS pool slows the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Otherwise pydantic reads the metadata of every installed package, to look for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # Importing makes a million objects that last the run; do not search them for garbage so often.
    gc.set_threshold(100_000)
    words = _arguments()
    try:
        if len(words) > 1 and not {*words} & {*_HELP}:
            _defer_numpy_tools()
        cli(words, prog_name="rtgm")
    finally:
        gc.freeze()  # nor once more on the way out
