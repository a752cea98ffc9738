"""The code files of the tests, and projects that use them."""

import shutil

from tests.projects import class_project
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
