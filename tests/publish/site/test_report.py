"""`rtgm site --report`."""

import hashlib
import re

import numpy as np
import pytest
from matplotlib.text import Text

from rtgm_cli.publish.site import report_page as site_report
from tests.commands import make_netcdf, site
from tests.projects import class_project, classes_22, project, two_period_project
from tests.results import manifest
from tests.support import power_law, power_law_rtgm, rtgm

AT = ("--lon", 121.0, "--lat", 14.5)
METADATA = 'output: {metadata: {edition: "2031 $x^2$", comment: Not for design.}}\n'


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Run the command, check that all is on one page, and return the page's words and figure."""
    saved, save = [], site_report.save
    monkeypatch.setattr(site_report, "save", lambda *given: (save(*given), saved.append(given[0])))

    def run(*arguments):
        rtgm("site", *arguments, "--report", tmp_path / "site.pdf")
        assert len(re.findall(rb"/Type /Page\b", (tmp_path / "site.pdf").read_bytes())) == 1
        figure = saved[-1]
        texts = [artist for artist in figure.artists if isinstance(artist, Text)]
        corners = np.array([x.get_transform().transform(x.get_position()) for x in texts])
        assert ((corners > 0) & (corners < figure.bbox.size)).all()
        return " ".join(artist.get_text() for artist in texts), figure

    return run


@pytest.mark.slow
def test_it_names_the_edition_and_gives_its_values(tmp_path, report, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    asked = (*AT, "--project", "Pier {date} $4$")
    result = make_netcdf(two_period_project(tmp_path, settings=METADATA), tmp_path / "out")
    words, _ = report(result, *asked)
    record = manifest(result.parent)
    (stored,), versions = record["outputs"], record["versions"]
    assert f"Made by rtgm {versions['rtgm']}+{versions['rtgm_code'][:8]}" in words
    for expected in (
        *(stored["sha256"], "2031 $x^2$", "Not for design.", "14.5° N, 121° E"),
        *("Project Pier {date} $4$", "Date 1970-01-02"),
        *(f"{power_law_rtgm(uhgm):.3f} g" for uhgm in (0.4, 0.2)),
    ):
        assert expected in words
    first = (tmp_path / "site.pdf").read_bytes()
    report(result, *asked)
    assert (tmp_path / "site.pdf").read_bytes() == first


@pytest.mark.parametrize("code", ["asce7-10", "asce7-16", "asce7-22"])
@pytest.mark.slow
def test_it_has_the_design_values_and_spectrum_of_a_code(tmp_path, report, code):
    config = classes_22(tmp_path) if "22" in code else class_project(tmp_path, f"code: {code}\n")
    question = (*AT, "--site-class", "C", "--risk-category", "IV")
    words, figure = report("--config", config, *question)
    design = site(config, *question)["design"]
    for name in ("ss", "s1", "sms", "sm1", "sds", "sd1"):
        assert f"{name} {design[name]:.3f} g" in words.lower()
    assert f"SDC {design['sdc']} seismic design category, for risk category IV" in words
    lines = {line.get_label(): line for line in figure.axes[0].lines}
    assert lines["two-period design, class C"].get_ydata().max() == pytest.approx(design["sds"])


def test_from_a_config_it_names_the_inputs_and_the_caveats(tmp_path, report):
    config = project(tmp_path, "region: [121, 14.5, 121.05, 14.6]\n", SA0P2=[power_law(3)] * 4)
    words, _ = report(
        "--config", config, "--lon", 121.12, "--lat", 14.5, "--set", "target.beta=0.7"
    )
    inputs = (config, tmp_path / "hazard/SA0P2/curves.csv")
    digests = sorted(hashlib.sha256(path.read_bytes()).hexdigest() + "\n" for path in inputs)
    for expected in (
        hashlib.sha256("".join(digests).encode()).hexdigest(),
        *("--set target.beta=0.7", "not read from a published edition"),
        *("outside the mapped region", "at the edge of the data"),
    ):
        assert expected in words


@pytest.mark.slow
def test_a_long_spectrum_is_whole(tmp_path, report):
    curves = {f"SA{tenths / 10}".replace(".", "P"): [power_law()] * 4 for tenths in range(1, 41)}
    words, _ = report("--config", project(tmp_path, METADATA, **curves), *AT)
    assert all(f"SA({tenths / 10})" in words for tenths in range(1, 41))


@pytest.mark.slow
def test_a_mistake_leaves_an_earlier_report_as_it_was(tmp_path):
    config, path = project(tmp_path), tmp_path / "site.pdf"
    result = make_netcdf(config, tmp_path / "out")
    path.write_text("earlier")
    wordy = ("--set", f"output.metadata.comment={'word ' * 3000}")
    for arguments, code, message in (
        ((result, *AT, "--report", tmp_path / "site.png"), 2, "end its name in .pdf"),
        ((result, *AT, "--report", path, "--plot", path), 2, "the same file"),
        ((result, *AT, "--report", path, "--risk-category", "IV"), 2, "needs a `code`"),
        ((result, "--lon", 0, "--lat", 0, "--report", path), 1, "outside the data"),
        (("--curve", config, "--report", path), 2, "--report needs"),
        (("--config", config, *AT, *wordy, "--report", path), 1, "not fit on one page"),
    ):
        assert message in rtgm("site", *arguments, exit_code=code).stderr
    assert path.read_text() == "earlier"
