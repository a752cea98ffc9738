"""The codes' tables are their sources', also where those are not at hand to compare with."""

import hashlib
import json

import numpy as np
import pytest

from rtgm_cli.config.code.presets import CODES
from rtgm_cli.core.imt import Imt
from tests.support import REFERENCE, needs_reference

# Of the tables in site-amplification.json, from usgs/earthquake-design-ws.
DIGESTS = {"asce7-10": "2ae03b7db5764749", "asce7-16": "2f2f1d016c59c0eb"}


def _digest(tables):
    rows = [
        (name, [(float(level), float(value)) for level, value in zip(levels, row, strict=True)])
        for levels, by_class in tables
        for name, row in sorted(by_class.items())
    ]
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()[:16]


@pytest.mark.parametrize("edition", DIGESTS)
def test_our_tables_have_that_digest(edition):
    tables = (mapped.site_factors for mapped in CODES[edition].quantities)
    assert _digest((table.levels, table.rows) for table in tables) == DIGESTS[edition]


@needs_reference
@pytest.mark.parametrize("edition", DIGESTS)
def test_the_digest_is_of_the_published_tables(edition):
    published = json.loads((REFERENCE / "usgs/site-amplification.json").read_text())
    tables = (published[edition.upper()][key] for key in ("ss", "s1", "pga"))
    assert _digest((table["bins"], table["siteClasses"]) for table in tables) == DIGESTS[edition]


def test_no_lower_limit_of_asce7_22_has_moved():
    """The digest is of OpenQuake's table, so that a slip in any of its 184 cells shows."""
    code = CODES["asce7-22"]
    spectra = {name: list(limits.values()) for name, limits in code.limit_spectra.items()}
    pga = {name: [limit] for name, limit in code.beside_spectrum.lower_limits.items()}
    assert _digest([(code.limit_spectra["A"], spectra), ([0], pga)]) == "67620a30a25b522b"


@pytest.mark.parametrize(
    ("edition", "rows"),
    [
        (
            "asce7-10",
            {
                "A": (2000, 0.8, 0.8, 0.8),
                "B": (760, 1.0, 1.0, 1.0),
                "BC": (760, 1.0, 1.0, 1.0),
                "C": (537, 1.0, 1.3, 1.0),
                "D": (259, 1.0, 1.5, 1.0),
                "E": (150, 0.9, 2.4, 0.9),
            },
        ),
        (
            "asce7-16",
            {
                "A": (2000, 0.8, 0.8, 0.8),
                "B": (1150, 0.9, 0.8, 0.9),
                "BC": (760, 1.0, 1.0, 1.0),
                "C": (537, 1.2, 1.4, 1.2),
                "D": (259, 1.0, 2.5, 1.1),
                "E": (150, 1.0, 4.0, 1.2),
            },
        ),
    ],
)
def test_no_class_of_the_older_codes_has_moved(edition, rows):
    """Each row has the Vs30, and the Fa, Fv and Fpga of the lower limits."""
    code = CODES[edition]
    assert code.site_classes == {name: row[0] for name, row in rows.items()}
    for name, (_, fa, fv, fpga) in rows.items():
        limits = [
            code.lower_limit(name, Imt(period)) for period in (0, 0.4 * fv / fa, 0.15 * fv / fa, 4)
        ]
        assert limits == pytest.approx([0.5 * fpga, 1.5 * fa, 1.5 * fa, 0.6 * fv / 4])


def test_no_class_of_asce7_22_has_moved():
    names, speeds = (
        ["A", "B", "BC", "C", "CD", "D", "DE", "E"],
        (1500, 1080, 760, 530, 365, 260, 185, 150),
    )
    assert CODES["asce7-22"].site_classes == dict(zip(names, speeds, strict=True))


@pytest.mark.parametrize(
    ("edition", "anchors"),
    [
        ("asce7-10", {0.2: 1.1, 1: 1.3, 5: 1.5}),
        ("asce7-16", {0.2: 1.1, 1: 1.3, 5: 1.5}),
        ("asce7-22", {0.2: 1.2, 1: 1.25, 10: 1.3}),
    ],
)
def test_no_factor_for_the_maximum_direction_has_moved(edition, anchors):
    periods = np.geomspace(0.1, 12, 30)
    factors = [CODES[edition].directivity(Imt(period)) for period in periods]
    assert factors == pytest.approx(np.interp(periods, list(anchors), list(anchors.values())))


def test_no_call_for_a_site_study_has_moved():
    def calls(edition):
        return [mapped.site_factors.site_specific_from for mapped in CODES[edition].quantities]

    assert calls("asce7-10") == [{}, {}, {}]
    assert calls("asce7-16") == [{"E": 1.0}, {"D": 0.2, "D-default": 0.2, "E": 0.2}, {}]


@pytest.mark.parametrize("edition", ["asce7-10", "asce7-16", "asce7-22"])
def test_what_the_editions_share_has_not_moved(edition):
    code = CODES[edition]
    assert code.importance.factors == {"I": 1, "II": 1, "III": 1.25, "IV": 1.5}
    assert [mapped.design_factor for mapped in code.quantities[:2]] == pytest.approx([2 / 3] * 2)
    assert [
        (rule.by, list(rule.edges), "".join(rule.gives), "".join(rule.by_importance["IV"]))
        for rule in code.categories.rules
    ] == [
        ("sds", [0.167, 0.33, 0.5], "ABCD", "ACDD"),
        ("sd1", [0.067, 0.133, 0.2], "ABCD", "ACDD"),
        ("s1", [0.75], "AE", "AF"),
    ]
