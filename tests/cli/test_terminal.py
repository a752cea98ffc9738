"""Narrow terminals, code pages and shells."""

import io
import logging
import os
import sys

import pytest
import yaml
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli import DataError
from rtgm_cli.cli import main
from rtgm_cli.cli.text import terminal
from rtgm_cli.cli.text.fitting import fit_table
from rtgm_cli.files.disk import paths as disk_paths
from rtgm_cli.parallel import stage
from tests.projects import class_project
from tests.support import rtgm, run_program

SITE = ("site", "--lon", "121", "--lat", "14.5", "--config")


class Terminal(io.StringIO):
    def isatty(self):
        return True

    def screen(self):
        """Return the lines as they are left, once each carriage return has done its work."""
        lines = []
        for line in self.getvalue().split("\n"):
            shown = ""
            for piece in line.split("\r"):
                shown = piece + shown[len(piece) :]
            lines.append(shown.rstrip())
        return lines


@pytest.mark.parametrize("words", [SITE, ("check", "--config"), ("map", "-v", "--config")])
@pytest.mark.parametrize("width", [80, 50])
@pytest.mark.slow
def test_output_fits_the_terminal_and_loses_no_word(tmp_path, monkeypatch, words, width):
    monkeypatch.chdir(tmp_path)
    config = class_project(tmp_path, "code: asce7-16\n").name
    piped = rtgm(*words, config).stdout
    monkeypatch.setattr(terminal, "_width", lambda stream: width)
    shown = rtgm(*words, config)
    assert max(map(len, shown.output.splitlines())) <= width
    assert set(shown.stdout.split()) == set(piped.split())


def test_a_wide_table_goes_on_below_with_the_columns_that_name_its_rows():
    lines = [
        ["class", "IMT", "first", "second_column"],
        ["B", "PGA", "1", "2"],
        ["B", "SA", "3", "4"],
    ]
    assert fit_table(lines, 28).split("\n") == [
        *("class  IMT  first", "B      PGA  1", "B      SA   3", ""),
        *("class  IMT  second_column", "B      PGA  2", "B      SA   4"),
    ]


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.data(), st.integers(1, 9), st.integers(60, 120))
def test_any_table_fits_and_keeps_its_words_whole(data, columns, width):
    cell = st.lists(st.text("ab-.1", min_size=1, max_size=12), max_size=6).map(" ".join)
    row = st.lists(cell, min_size=columns, max_size=columns)
    lines = data.draw(st.lists(row, min_size=1, max_size=3))
    text = fit_table(lines, width)
    assert max(map(len, text.split("\n"))) <= width
    assert set(text.split()) == {word for line in lines for field in line for word in field.split()}


@pytest.mark.parametrize("level", [logging.WARNING, logging.INFO])
def test_a_message_gets_a_line_of_its_own_above_the_bar(monkeypatch, level):
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with terminal.printing_log(), stage("Solving", 3):
        terminal.LOG.setLevel(level)
        terminal.LOG.log(level, "Look.")
        message, bar = screen.screen()
    assert message.removeprefix("Warning: ") == "Look."
    assert bar.startswith("Solving")


@pytest.mark.parametrize("code_page", ["cp1252", "cp437", "cp932"])
def test_redirected_output_in_a_code_page(tmp_path, code_page):
    def run(*words):
        result = CliRunner(code_page).invoke(main.cli, [*map(str, words)], catch_exceptions=False)
        assert result.exit_code == 0
        return result

    for command in main.cli.list_commands(None):
        run(command, "--help")
    text = run(*SITE, class_project(tmp_path, "title: β in Muş\n")).stdout
    assert r"in Mu\u015f" in text
    assert text.startswith("β" if code_page == "cp932" else "beta")
    (tmp_path / "a.csv").write_text("building,capacity\nMuş,0.8\nMuş,1.2\nMuş,1\n", "utf-8")
    fits = yaml.safe_load(run("fragility", tmp_path / "a.csv").stdout_bytes)
    assert fits["buildings"][0]["name"] == "Muş"


def test_help_from_the_real_program_in_cp1252():
    result = run_program("fragility", "--help", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (result.returncode, result.stderr) == (0, "")


def test_a_full_disk_behind_stdout_is_named_and_one_behind_stderr_costs_nothing(monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, open("/dev/full", "w"))  # noqa: PTH123, SIM115
    with sys.stdout, sys.stderr:
        terminal.complain("Warning", "lost")
        with pytest.raises(DataError, match="standard output cannot be written"):
            terminal.show("lost")


@pytest.mark.parametrize(
    ("word", "quoted"),
    [(r"D:\maps\a.yaml", r"D:\maps\a.yaml"), (r"R&D 1\a.yaml", r'"R&D 1\a.yaml"')],
)
def test_the_next_command_is_quoted_for_windows(monkeypatch, word, quoted):
    monkeypatch.setattr(disk_paths, "WINDOWS", True)
    assert terminal.quote_for_shell(word) == quoted
