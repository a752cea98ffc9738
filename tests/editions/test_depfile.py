"""The depfile, under real Make."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from rtgm_cli import DataError
from rtgm_cli.editions.folder.depfile import encode_depfile
from tests.projects import write_curves
from tests.support import power_law

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")


def make(folder, *flags):
    environment = {key: value for key, value in os.environ.items() if "MAKE" not in key}
    result = subprocess.run(["make", *flags], cwd=folder, env=environment, capture_output=True)
    assert result.returncode in ((0, 1) if "-q" in flags else (0,)), result.stderr
    return result.returncode


def is_stale(folder):
    return make(folder, "-q") == 1


def set_age(path, seconds):
    moment = path.stat().st_mtime - seconds
    os.utime(path, (moment, moment))


@pytest.mark.slow
def test_make_rebuilds_after_an_input_changes_or_goes_and_not_otherwise(tmp_path):
    files = [
        write_curves(tmp_path / "my $data #1" / imt / "curves.csv", [(121, 14, power_law())])
        for imt in ("SA(0.2)", "SA(1.0)")
    ]
    (tmp_path / "c.yaml").write_text("hazard: {path: 'my $data #1/{imt}/curves.csv'}")
    recipe = f'"{sys.executable}" -m rtgm_cli map --config c.yaml --depfile out.d'
    (tmp_path / "Makefile").write_text(f"out/manifest.json:\n\t{recipe}\n-include out.d\n")
    make(tmp_path)
    (tmp_path / "unrelated.txt").write_text("")
    assert not is_stale(tmp_path)
    for path in (tmp_path / "c.yaml", *files):
        set_age(path, -1000)
        assert is_stale(tmp_path)
        set_age(path, 1000)
    shutil.rmtree(files[1].parent)
    make(tmp_path)
    assert not (tmp_path / "out/geotiff/rtgm_SA1P0.tif").exists()
    assert not is_stale(tmp_path)


NAMES = ["a b", "$(x)y", "a#b", "SA(0.2).csv", "a:b", "a=b", "a=", "a;b", "100%", "a|b"]
NAMES += ["[x]", "a*", "a?", "ñ'\"", "a&", "~a", "(x", "include"]


@pytest.mark.parametrize("name", NAMES)
def test_any_name_stays_a_name(tmp_path, name):
    inputs = [Path(name), Path("last (1).csv")]
    for path in (*inputs, "decoy", "x", "ab"):
        (tmp_path / path).write_text("")
        set_age(tmp_path / path, 100)
    (tmp_path / "my target").write_text("")
    (tmp_path / "deps").write_bytes(encode_depfile(Path("my target"), inputs))
    (tmp_path / "Makefile").write_text("my\\ target:\n\ttrue\ninclude deps\n")
    set_age(tmp_path / "ab", -1000)
    assert not is_stale(tmp_path)
    set_age(tmp_path / name, -1000)
    assert is_stale(tmp_path)
    (tmp_path / name).unlink()
    assert is_stale(tmp_path)


@pytest.mark.parametrize("name", ["a\nb", "SA(0.2)"])
def test_a_name_that_make_cannot_hold_is_refused(name):
    with pytest.raises(DataError, match="Make cannot name"):
        encode_depfile(Path("out"), [Path(name)])
