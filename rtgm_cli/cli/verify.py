"""`rtgm verify`."""

from pathlib import Path

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import report_success


@click.command("verify")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@options.verbosity
def command(folder: Path) -> None:
    """Check an edition's files against its manifest.

    DIR is its folder, or its rtgm.nc. Exits with 3 if a file is missing or has changed.

    \b
    Example:
      rtgm verify out
    """
    from rtgm_cli.review.verify import verify

    count = verify(folder)
    report_success(f"All {count} files match the manifest.")
