"""Renaming anything, or changing a unit, ends in the right curves or in a message that names it."""

import csv
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from rtgm_cli.errors import RtgmError
from tests.maps.curves import samples
from tests.maps.curves.samples import MOTIONS, PERIODS, RATES, SITES, heads, rows, table
from tests.support import LEVELS, power_law

NEW_NAMES = st.text("bcdfjkqvwz", min_size=5, max_size=8)
# In g, from the units' definitions. The last is a unit that no reader knows.
UNITS = {"g": 1, "%g": 0.01, "cm/s2": 1 / 980.665, "m s-2": 1 / 9.80665, "Gal": 1 / 980.665}
UNITS |= {"ft/s^2": 0.3048 / 9.80665, "furlongs": 7}
FEW = settings(max_examples=12, derandomize=True, deadline=None, phases=[Phase.generate])


def require_right_or_named(content, names, **keys):
    """A message may also name the key that makes up for the change."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            found = samples.find(samples.write(Path(folder), {"curves": content}), **keys)
            read = [block for curves in found for block in samples.blocks(curves)]
        except RtgmError as error:
            said = str(error).replace(folder, "")
            assert any(name in said for name in [*names, "Set `hazard."]), said
            return
    if any(name in leftover.name for one in found for leftover in one.leftovers for name in names):
        return
    assert [str(curves.imt) for curves in found] == ["SA(0.2)"]
    sites, levels, rates = samples.by_site(read)
    assert sites == SITES[: len(sites)]
    assert levels.shape[1] in (len(LEVELS), len(PERIODS))
    expected = power_law(samples.UHGM[: len(sites), None], levels=levels)
    np.testing.assert_allclose(rates, expected, rtol=1e-4)


def _columns(text):
    header = next(line for line in text.splitlines() if not line.startswith("#"))
    return [
        re.compile(rf"(?m)(?<![^,\n]){re.escape(heading)}(?=,|$)")
        for heading in next(csv.reader([header]))
    ]


def _words(pattern):
    return lambda text: [
        re.compile(rf"\b{re.escape(name)}\b") for name in sorted(set(re.findall(pattern, text)))
    ]


SA = {"imt": "SA(0.2)"}
MAP_TABLE = table(["lon", "lat", *heads("RP{}", PERIODS)], rows(MOTIONS))
TEXTS = {
    "openquake-csv": (samples.openquake(), _columns, {}),
    "OpenQuake's comment": (samples.openquake(), _words(r"(\w+)="), {}),
    "openquake-map": (samples.openquake_map(), _columns, {}),
    "nshmp-haz": (samples.nshmp_haz(), _columns, SA),
    "table": (samples.labelled_table(), _columns, {"years": 1}),
    "points": (samples.point_table(), _columns, {}),
    "return-periods": (MAP_TABLE, _columns, SA),
    "return-period-rows": (samples.period_rows(), _columns, {}),
    "spectra": (samples.spectra(0), _columns, {}),
    "openquake-xml": (samples.nrml(), _words(r" (\w{3,}(?<!version)(?<!encoding))="), {}),
    "usgs-json": (samples.static_reply(), _words(r'"(\w+)":'), {}),
    "dynamic service": (samples.dynamic_reply(0, maxdir=False), _words(r'"(\w+)":'), {}),
    "opensha": (samples.opensha([0], 2), _words(r"(?:; |\n)([\w ]+) = "), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", TEXTS)
@settings(FEW, max_examples=2)
@given(new=NEW_NAMES)
def test_renaming_in_text(kind, new):
    text, names_in, keys = TEXTS[kind]
    for name in names_in(text):
        require_right_or_named(name.sub(new, text, count=1), [new, name.search(text)[0]], **keys)


@FEW
@given(old=st.sampled_from(["lon", "lat", "imt", "level", "hazard", "units"]), new=NEW_NAMES)
def test_renaming_in_netcdf(old, new):
    dataset = samples.grid_dataset()
    dataset = dataset.assign_coords(level=("level", 100 * LEVELS, {"units": "%g"}))
    if old == "units":
        dataset.level.attrs = {new: "%g"}
    else:
        dataset = dataset.rename({old: new})
    require_right_or_named(samples.netcdf(dataset), [new, old])


@FEW
@given(band=st.integers(0, 4), word=st.sampled_from(["SA(0.2)", "years"]), new=NEW_NAMES)
def test_renaming_a_band(band, word, new):
    names = heads("SA(0.2) {} years", PERIODS)
    names[band] = names[band].replace(word, new)
    require_right_or_named(samples.geotiff(MOTIONS, descriptions=names), [new])


@FEW
@given(old=st.sampled_from([b"investigation_time", b"hazard_imtls", b"custom_site_id"]))
def test_renaming_in_a_datastore(old):
    content = samples.datastore(old=True).replace(old, b"q" * len(old))
    require_right_or_named(content, [old.decode()])


def _in_unit(unit):
    levels, motions = LEVELS / UNITS[unit], MOTIONS / UNITS[unit]
    points = [[*SITES[0], *point] for point in zip(levels, RATES[0], strict=True)]
    by_row = [[*SITES[0], *point] for point in zip(PERIODS, motions[0], strict=True)]
    dataset = samples.grid_dataset().assign_coords(level=("level", levels, {"units": unit}))
    title = f"Annual rates, ground motion in {unit}\n"
    grid = f"#Pgm a\n#Lat Long Rex for spectral period 0.20\n#GM set({unit}) 8\n"
    grid += "".join(heads("{}\n", levels)) + f"14.5 121.0 {' '.join(map(str, RATES[0]))}\n"
    pairs = table(None, list(zip(levels, RATES[0], strict=True)))
    return {
        "title": table(["lon", "lat", *levels], rows(RATES), above=title),
        "levels": table(["lon", "lat", *heads(f"afe-{{}} ({unit})", levels)], rows(RATES)),
        "maps": table(["lon", "lat", *heads(f"RP{{}} [{unit}]", PERIODS)], rows(motions)),
        "points": table(["lon", "lat", f"SA ({unit})", "rate"], points),
        "rows": table(["lon", "lat", "RP", f"SA(0.2) ({unit})"], by_row),
        "pasted": f"lon = 121, lat = 14.5. {title}".replace(",", "") + pairs,
        "OpenQuake map": samples.openquake_map(
            run=f"generated_by='x', units={unit}", motions=motions
        ),
        "grid": grid,
        "NetCDF": samples.netcdf(dataset),
        "GeoTIFF": samples.geotiff(motions, descriptions=heads("RP{}", PERIODS), units=unit),
    }


@pytest.mark.slow
@pytest.mark.parametrize("kind", _in_unit("g"))
@FEW
@given(unit=st.sampled_from(list(UNITS)))
def test_changing_a_unit(kind, unit):
    # Only the unknown unit may end in a message.
    content = _in_unit(unit)[kind]
    if unit == "furlongs":
        require_right_or_named(content, [unit], **SA)
        return
    with tempfile.TemporaryDirectory() as folder:
        _, levels, rates = samples.by_site(
            samples.read(samples.write(Path(folder), {"a": content}), **SA)
        )
    np.testing.assert_allclose(rates[0], power_law(samples.UHGM[0], levels=levels[0]), rtol=1e-6)
