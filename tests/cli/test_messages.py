"""What every command shares: the form of its messages, and its options."""

import pytest

from rtgm_cli.cli.text.terminal import complain
from tests.commands import make_map
from tests.projects import project
from tests.support import rtgm


@pytest.mark.parametrize(
    ("message", "printed"),
    [
        ("a.csv is empty", "a.csv is empty."),
        ("a.csv is empty.", "a.csv is empty."),
        ("Did you mean 'imts'?", "Did you mean 'imts'?"),
        ("2 problems.\n1. one\n2. two.", "2 problems.\n1. one.\n2. two."),
        ("It needs:\n  path: CURVES", "It needs:\n  path: CURVES"),
    ],
)
def test_a_message_ends_as_a_sentence(capsys, message, printed):
    complain("Error", message)
    assert capsys.readouterr().err == f"Error: {printed}\n"


@pytest.mark.slow
def test_a_warning_is_said_once_in_each_run(tmp_path):
    config = project(tmp_path, "code: asce7-16\n")
    for _ in range(2):
        run = rtgm("sensitivity", "--config", config, "--vary", "target.beta=0.5,0.7")
        assert run.stderr.count("There is no deterministic input") == 1


def test_plot_takes_layers_listed_or_repeated(tmp_path):
    make_map(project(tmp_path))
    layers = ("--layer", "mce_r,c_r", "--layer", "uhgm")
    rtgm("plot", tmp_path / "out" / "rtgm.nc", "--output", tmp_path / "png", *layers)
    drawn = sorted(path.name for path in (tmp_path / "png").iterdir())
    assert drawn == ["c_r_SA0P2.png", "mce_r_SA0P2.png", "uhgm_SA0P2.png"]
