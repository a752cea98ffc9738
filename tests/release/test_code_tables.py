"""The codes' tables are their sources', also where those are not at hand to compare with."""

import hashlib
import json

import pytest

from rtgm_cli.config.code.presets import CODES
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
