"""The link, with a stand-in for OpenQuake. `tests/with_openquake` tries the real one."""

import pickle
import shlex
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from rtgm_cli.cli import options
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.openquake import linked_model
from rtgm_cli.ground_motion.openquake.process import end_interpreters
from rtgm_cli.ground_motion.shaking import Ground, Shaking

SHAKING = Shaking(
    magnitude=np.array([[7.0], [5.0], [7.0]]),
    hypocentre_depth=np.array(20.0),
    rrup=np.array([10.0, 40.0]),
)
ASKED = [1, 0, 0.2, 1], [Ground(300, z1pt0=100), Ground(760, z1pt0=10)], SHAKING


def program(path, line):
    path.write_text(f"#!/bin/sh\n{line}\n")
    path.chmod(0o755)
    return path


def interpreter(folder, version="3.25.1"):
    words = [sys.executable, str(Path(__file__).with_name("fake_openquake.py")), version]
    return program(folder / f"python {version}", f'printf Welcome; exec {shlex.join(words)} "$@"')


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    yield interpreter(tmp_path_factory.mktemp("openquake"))
    end_interpreters()


@pytest.mark.parametrize("largest_call", [20, 1000])
def test_every_value_comes_back_to_its_place(python, monkeypatch, largest_call):
    monkeypatch.setattr(linked_model, "_LARGEST_CALL", largest_call)
    model = pickle.loads(pickle.dumps(find_model("[Simple]\n  shift = -2", openquake=python)))
    assert model.needs == {"magnitude", "hypocentre_depth", "rrup"}
    found = model.predict_all(*ASKED)
    on_ground = [SHAKING.magnitude - np.log(SHAKING.rrup * g.vs30) + 20 / g.z1pt0 for g in ASKED[1]]
    assert_allclose(found.ln_median, [np.array(on_ground) - period - 2 for period in ASKED[0]])
    assert [np.unique(part).tolist() for part in found[1:]] == [[0.5], [0.3], [0.4]]


def test_threads_get_their_own_answers(python, tmp_path):
    model = find_model("Simple", openquake=python, cache=tmp_path)
    periods = np.tile(np.linspace(0, 4, 9), 3)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda t: model.predict(t, Ground(760), SHAKING)[0][0, 0], periods))
    assert_allclose(found, found[0] - periods)


def test_the_cache_stands_in_for_the_interpreter(python, tmp_path):
    linked = find_model("[Simple]\nshift = 1", openquake=python, cache=tmp_path / "old")
    first = linked.predict_all(*ASKED)
    alone = find_model("Simple\n shift=1 ", cache=(tmp_path / "old").rename(tmp_path / "new"))
    assert (alone.identity, alone.needs) == (linked.identity, linked.needs)
    nudged = Shaking(**vars(SHAKING) | {"rrup": np.nextafter(SHAKING.rrup, 99)})
    assert_array_equal(alone.predict_all(*ASKED[:2], nudged), first)
    farther = Shaking(**vars(SHAKING) | {"rrup": SHAKING.rrup + 1e-3})
    for other in (([1], *ASKED[1:]), (ASKED[0], [Ground(300)] * 2, SHAKING), (*ASKED[:2], farther)):
        with pytest.raises(ConfigError, match=r"does not hold .*--openquake"):
            alone.predict_all(*other)
    with pytest.raises(ConfigError, match="has to come from OpenQuake"):
        find_model("[Simple]\nshift = 2", cache=tmp_path / "new")


def test_another_version_or_file_is_another_model(python, tmp_path):
    def identity(python):
        model = find_model(
            '[Simple]\nfile = "a.csv"', folder=tmp_path, openquake=python, cache=tmp_path
        )
        assert model.files == (tmp_path / "a.csv",)
        return model.identity

    (tmp_path / "a.csv").write_text("1")
    first, newer = identity(python), identity(interpreter(tmp_path, "3.26.2"))
    assert first != newer == identity(None)
    (tmp_path / "a.csv").write_text("22")
    assert identity(python) != first


def test_a_damaged_cache_is_mended(python, tmp_path):
    first = find_model("Simple", openquake=python, cache=tmp_path).predict_all(*ASKED)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:100])
    for openquake in (python, None):
        model = find_model("Simple", openquake=openquake, cache=tmp_path)
        assert_array_equal(model.predict_all(*ASKED), first)
    with pytest.raises(DataError, match="Cannot keep"):
        find_model("Simple", openquake=python, cache=path)


def test_a_model_with_only_a_total_sigma(python):
    model = find_model('[Simple]\ndeviations = ["Total"]', openquake=python)
    assert model.predict_all(*ASKED)[2:] == (None, None)


def test_periods_are_not_blamed_for_a_magnitude(python, tmp_path):
    for openquake in (python, None):
        model = find_model("[Simple]\nleast = 7.5", openquake=openquake, cache=tmp_path)
        model.check_periods([0, 1])
        with pytest.raises(DataError, match="Magnitude outside"):
            model.predict_all(*ASKED)


@pytest.mark.parametrize(
    ("text", "periods", "message"),
    [
        ("Nobody", [1], "Nobody is not built in, and OpenQuake cannot make it: .*Unknown GSIM"),
        ('[Simple]\nneeds = ["slope", "geology"]', [1], "needs `geology`, `slope`"),
        ("[Simple]\ndeviations = []", [1], "no total standard deviation"),
        ("Simple", [0, 5, 1, 10], r"does not give SA\(5.0\), SA\(10.0\)"),
        ("Simple", [5], r"does not give SA\(5.0\)"),
        ("[Simple]\nno_pga = true", [0, 1], r"does not give PGA\."),
        ("[Simple]\ncrash = true", [1], "ended without an answer: Out of luck"),
    ],
)
def test_refusals(python, text, periods, message):
    with pytest.raises(ConfigError, match=message):
        find_model(text, openquake=python).check_periods(periods)


def test_an_answer_that_is_not_a_number(python):
    with pytest.raises(DataError, match=r"ln\(median\) nan .* mag 7.2, rrup 6.36396, Vs30 260"):
        find_model("[Simple]\nshift = nan", openquake=python).predict_all(*ASKED)


def test_programs_that_are_not_a_python_with_openquake(tmp_path):
    (tmp_path / "text").write_text("not a program")
    (tmp_path / "text").chmod(0o755)
    (tmp_path / "openquake.py").write_text("import a_library_that_is_absent")
    broken = f'PYTHONPATH="{tmp_path}" exec "{sys.executable}" "$@"'
    for python, message in (
        (tmp_path / "absent", "not a program that can be run"),
        (tmp_path, "not a program that can be run"),
        (tmp_path / "text", "Cannot run"),
        (program(tmp_path / "oq", "echo usage; echo no such command >&2"), "no such command"),
        (program(tmp_path / "bare", broken), "cannot import OpenQuake: .*a_library_that_is"),
    ):
        with pytest.raises(ConfigError, match=f"{message}.*--openquake"):
            find_model("Simple", openquake=python)
        assert find_model("BA08", openquake=python).name == "BA08"


def test_the_option_or_the_variable_names_the_interpreter():
    command = click.command()(options.openquake(lambda openquake: click.echo(openquake)))
    runner = CliRunner(env={"RTGM_OPENQUAKE": "a/python"})
    assert runner.invoke(command, []).output == "a/python\n"
    assert runner.invoke(command, ["--openquake", "b/python"]).output == "b/python\n"
