"""The code files of the tests, and projects that use them."""

import shutil

import numpy as np

from tests.commands import site
from tests.projects import class_project
from tests.results import numbers, printed_rows
from tests.support import DATA

CODE_FILES = DATA / "codes"
ROCK = {"rock": {"PGA": 0.5, "SA0P2": 1, "SA1P0": 0.4}}


def code_project(folder, name, keys="", classes=ROCK, **more):
    """Write a config whose code is a copy of one of the files, as `code.yaml`."""
    shutil.copy(CODE_FILES / f"{name}.yaml", folder / "code.yaml")
    return class_project(folder, f"code: code.yaml\n{keys}", classes, **more)


def edit_code(folder, old, new):
    path = folder / "code.yaml"
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def design_spectrum(folder, config, *arguments):
    """Return the periods and ordinates that `rtgm site --spectrum` writes, and the values."""
    path = folder / "spectrum.csv"
    answer = site(config, *arguments, "--spectrum", path)
    table = printed_rows(path)
    return numbers(table, "period"), numbers(table, "design"), answer["design"]


def ordinates_at(wanted, periods, ordinates):
    """Read a spectrum that rises in a straight line, and then goes as powers of T, exactly.

    Beyond the file's last period, its last power of T carries on.
    """
    log_periods, log_ordinates = np.log(periods[1:]), np.log(ordinates[1:])
    power = (log_ordinates[-1] - log_ordinates[-4]) / (log_periods[-1] - log_periods[-4])
    within = np.log(np.clip(wanted, periods[1], periods[-1]))
    beyond = np.maximum(np.divide(wanted, periods[-1]), 1) ** power
    falling = np.exp(np.interp(within, log_periods, log_ordinates)) * beyond
    return np.where(np.less(wanted, periods[1]), np.interp(wanted, periods, ordinates), falling)
