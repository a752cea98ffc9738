"""`rtgm site --spectrum`: the design spectrum as a table for an analysis program."""

from collections.abc import Iterable
from pathlib import Path

from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.publish.answer.fill import Node
from rtgm_cli.publish.answer.spectra import spectrum_table

_REASONS = ("site_study", "site_specific", "no_coefficients", "no_value", "left_out", "no_corners")


def check_spectrum_path(path: Path | None, inputs: Iterable[Path]) -> None:
    if path is None:
        return
    if path.suffix.lower() not in ("", ".csv", ".txt"):
        raise ConfigError(f"--spectrum {path}: the spectrum is CSV, so end its name in .csv.")
    refuse_overwrite(path, inputs)


def write_spectrum(path: Path, description: Node) -> None:
    """Write periods in s and ordinates in g, with no byte-order mark to trouble a program."""
    if not (table := spectrum_table(description["spectra"]["lines"])):
        reasons = [
            note["text"] for note in description["notes"] if note["name"].startswith(_REASONS)
        ]
        otherwise = "It takes a `code` that has a spectrum, or else hazard at four periods or more."
        raise DataError(
            f"There is no design spectrum to write to {path}. {' '.join(reasons) or otherwise}"
        )
    rows = ([f"{value:.6g}" for value in row] for row in zip(*table.values(), strict=True))
    by_period = {row[0]: ",".join(row) for row in rows}  # a corner may round to its neighbour
    write_durably(path, "\n".join([",".join(table), *by_period.values(), ""]).encode())
