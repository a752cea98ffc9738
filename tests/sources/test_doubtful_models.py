"""Models that can be computed, but that deserve a warning."""

import logging
import math

import pytest

from rtgm_cli.errors import RtgmError
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.source_checks import warn_of_dips, warn_of_rates
from rtgm_cli.sources.model.source_file import read_source_file
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import hazard
from tests.sources.test_silent_mistakes import plan
from tests.support import REFERENCE, ROOT, needs_reference

SITES = [(0.1, 0), (0.2, 0)]
PLANE = nrml.simple_geometry([(0, -0.3), (0, 0.3)], dip=90)  # 66.7 by 18 km
SQUARE = [(0, 0), (0, 1), (1, 1), (1, 0)]
CHARACTERISTIC = (
    '<YoungsCoppersmithMFD minMag="6" bValue="1" binWidth="0.1" characteristicMag="7" {}/>'
)
WORLD, SLIP = "the whole Earth", "faster than any plate boundary"


@pytest.fixture
def warnings_of(tmp_path, caplog):
    def planned(*sources, **keys):
        with caplog.at_level(logging.WARNING):
            plan(nrml.write_sources(tmp_path, list(sources), SITES, **keys))
        return caplog.messages

    return planned


def line(a):
    return nrml.GUTENBERG_RICHTER.replace("3.6", str(a))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (nrml.characteristic(PLANE, nrml.listed([7], [1 / 475])), None),
        (nrml.characteristic(PLANE, nrml.listed([7], [475])), "475 earthquakes of magnitude 7"),
        # 10^19.55 N·m twice a year, over 30 GPa and 1,201 km²
        (nrml.characteristic(PLANE, nrml.listed([7], [2])), "slip 1,970 mm a year"),
        (nrml.point((0, 0), nrml.listed([5], [50])), SLIP),
        (nrml.point((0, 0), nrml.listed([5], [1 / 50])), None),
        (nrml.area(SQUARE, line(4.6)), None),
        (nrml.area(SQUARE, line(9.6)), WORLD),
        (nrml.fault(PLANE, line(7)), SLIP),
        (nrml.fault(PLANE, CHARACTERISTIC.format('totalMomentRate="1e17"')), None),
        (nrml.fault(PLANE, CHARACTERISTIC.format('totalMomentRate="1e24"')), WORLD),  # dyne·cm
        (nrml.fault(PLANE, CHARACTERISTIC.format('characteristicRate="475"')), WORLD),
        (nrml.fault(PLANE, nrml.listed([7], [0])), None),
        (
            nrml.multi_point(
                SITES, "incrementalMFD", min_mag=6, bin_width=1, occurRates=[0.01, 475], lengths=1
            ),
            WORLD,
        ),
    ],
)
def test_more_earthquakes_than_the_earth_could_give(warnings_of, source, words):
    assert [words in x and "line 4" in x for x in warnings_of(source)] == [True] * bool(words)


@pytest.mark.parametrize(
    "source", [nrml.point((0, 0), dip=1.571), nrml.fault(PLANE.replace(">90<", ">1.05<"))]
)
def test_a_dip_in_radians(warnings_of, source):
    assert ["not in radians" in message for message in warnings_of(source)] == [True]


def test_a_moment_rate_is_not_its_logarithm(warnings_of):
    with pytest.raises(RtgmError, match=r"totalMomentRate is '17\.3'"):
        warnings_of(nrml.fault(PLANE, CHARACTERISTIC.format('totalMomentRate="17.3"')))


@needs_reference
@pytest.mark.slow
@pytest.mark.parametrize(
    "pattern",
    ["canada2015/sources/*", "australia2018/[Df]*", "india/[ap]*", "peer/nrml/*.xml", "grid*/*"],
)
def test_real_models_pass_quietly(caplog, pattern):
    paths = list((REFERENCE / "sources").glob(pattern))
    for path in paths:
        sources = read_source_file(path, ModelReading(), "")
        warn_of_rates(sources)
        warn_of_dips(sources)
    assert paths
    assert not caplog.messages


@pytest.mark.parametrize(
    ("chances", "count"),
    [
        ([0.3, 0.7], 0.7),
        ([0, 0.5, 0.5], 1.5),
        ([math.exp(-2) * 2**k / math.factorial(k) for k in range(20)], 2),
    ],
)
def test_a_non_parametric_rupture_has_its_mean_rate(tmp_path, chances, count):
    source = nrml.gridded([(0, 0, 50), (0.1, 0, 50)], 7, 0.5).replace(
        "0.5 0.5", nrml.words(chances)
    )
    rates = nrml.rates_of(tmp_path, [source], SITES, levels=[1e-5, 1])
    assert rates[:, 0].tolist() == pytest.approx([count / 50] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("magnitudes", "style", "at", "words"),
    [
        ([4.5, 8.1], {}, (0, 0), None),
        ([4, 8.4], {}, (0, 0), "BA08 holds for magnitudes 5 to 8, and is extrapolated to 8.4 for"),
        ([4, 7], {}, (0, 0), "extrapolated to 4 for source 'point'"),
        ([8.4], {}, (20, 0), None),
        ([7.5], {"rake": -90}, (0, 0), "BSSA14 holds for magnitudes 3 to 8.5 (7 on normal faults)"),
    ],
)
def test_magnitudes_beyond_a_models_range(warnings_of, magnitudes, style, at, words):
    mfd = nrml.listed(magnitudes, [1e-4] * len(magnitudes))
    sources = nrml.point(at, mfd, **style), nrml.point(at, mfd, "twin", **style)
    found = warnings_of(*sources, gmm={nrml.CRUST: {"BA08": 0.5, "BSSA14": 0.5}})
    assert [words in message for message in found] == [True] * bool(words)


def test_the_command_says_once_that_a_class_is_beyond_a_models_range(tmp_path):
    keys = {"gmm": "BA08", "classes": {"A": 1500, "B": 760, "E": 150}}
    result = hazard(nrml.write_sources(tmp_path, [nrml.point((0, 0))], SITES, **keys))
    assert result.stderr.count("Warning") == 1
    assert "1500 m/s (site class A) and 150 m/s (site class E)" in " ".join(result.stderr.split())


def test_a_model_for_another_kind_of_earthquake(caplog):
    config = ROOT / "configs/manila-sources.yaml", "site_classes={BC: 760}"
    plan(*config)
    assert not caplog.messages
    plan(*config, "sources.gmm={Subduction IntraSlab: BCHydro-interface}")
    assert "subduction interface, but is used for 'Subduction IntraSlab'" in caplog.text
