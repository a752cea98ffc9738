"""Hanging-wall models around ruptures that two coordinates do not describe."""

from types import SimpleNamespace

import numpy as np
import pytest

from rtgm_cli.errors import DataError
from rtgm_cli.sources.psha import binning
from rtgm_cli.sources.psha.fine_bins import FineGroup
from tests.earthquakes.test_irregular_surfaces import SHAPES, in_km, whole
from tests.sources.psha import projects as nrml

FLARED = nrml.characteristic(
    nrml.complex_geometry([(0, -0.3, 3), (0, 0.3, 3)], [(0.2, -0.3, 20), (0.3, 0.3, 25)]),
    nrml.listed([7], [0.002]),
)


def flared_rates(folder):
    sites = [(-0.1, 0.02), (0.07, -0.1), (0.3, 0.1), (0.1, 0.45)]
    keys = {"gmm": "CY08", "levels": [0.1, 0.3, 0.6], "complex_mesh_spacing": 2, "z1pt0": 30}
    return nrml.rates_of(folder, [FLARED], sites, **keys)


def test_a_complex_surface_that_breaks_whole_has_openquakes_rates(tmp_path):
    """They are hazardlib 3.25.1's. The surface's mean rectangle would be off by 6%.

    Straight lines between bins lie above the convex tail, by 2.5% of the smallest rate here.
    """
    theirs = [
        [1.9729, 1.0497, 0.2020],
        [2.0000, 1.8747, 1.1515],
        [1.9832, 1.1783, 0.2661],
        [1.8785, 0.5663, 0.0545],
    ]
    np.testing.assert_allclose(1000 * flared_rates(tmp_path), theirs, rtol=0.03)


def like_cy08(x):
    taper = 1 - np.hypot(x.rjb, x.ztor) / (x.rrup + 1)
    return 0.7 * (x.rx >= 0) * np.tanh(x.rx / 3) * taper - np.log(x.rrup + 5)


def like_ask14(x):
    taper = np.clip(1 - (x.ry0 - x.rx * np.tan(np.radians(20))) / 5, 0, 1)
    across = np.interp(x.rx / (x.width * np.cos(np.radians(x.dip))), [0, 1, 3], [0.25, 1, 0])
    return 0.7 * (x.rx >= 0) * across * taper - np.log(x.rrup + 5)


@pytest.mark.parametrize(("measure", "ln_motion"), [("rjb", like_cy08), ("ry0", like_ask14)])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_bins_give_the_motion_at_a_sites_own_distances(shape, measure, ln_motion):
    ruptures = whole(SHAPES[shape])
    sites = in_km(*np.random.default_rng(0).uniform(-45, 55, (500, 2)))
    distances = ruptures.distances(sites, ["rjb", "rx"])
    values = {name: getattr(ruptures, name) for name in ("magnitude", "dip", "ztor", "width")}
    group = FineGroup(measure, tuple(values), 0.08)
    shares = group.shares(group.admit(values, 200), distances, np.ones((1, 1)))
    table = ln_motion(group.shaking()).ravel()
    expected = ln_motion(SimpleNamespace(**values, **distances))
    np.testing.assert_allclose(
        sum(table[bins] * share for bins, share in shares), expected, atol=0.03
    )


def test_too_many_bins_are_refused_and_never_made_coarser(tmp_path, monkeypatch):
    monkeypatch.setattr(binning, "MOST_BINS", 1000)
    with pytest.raises(DataError, match="over the limit of 1,000"):
        flared_rates(tmp_path)
