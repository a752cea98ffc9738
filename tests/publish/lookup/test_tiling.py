"""Tiles of surfaces that are known in closed form, read back as the page reads them."""

import base64
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rtgm_cli.publish.lookup.tiles import tiling
from rtgm_cli.publish.lookup.tiles.nodes import RootSquares, node_key
from rtgm_cli.publish.lookup.tiles.packing import pack_columns

ROOT = RootSquares(west=0, south=0, x_step=0.25, y_step=0.25, columns=4, rows=4, depth=9)


class Formula:
    kinds = ("quantity", "quantity")
    outline_metres = 3000

    def __init__(self, formula):
        self.formula = formula

    def values(self, lon, lat):
        return np.column_stack([0 * lon, self.formula(lon, lat)]).astype(np.float32)

    def comes_within(self, lon, lat, radius):
        return np.ones(len(lon), bool)

    def has_detail(self, lon, lat, radius, metres):
        return np.zeros(len(lon), bool)


def tiles_of(formula):
    tiler = tiling.Tiler(ROOT, Formula(formula))
    return [tile for block in tiler.blocks() for tile in tiler.tiles(block)]


def look_up(tiles, lon, lat):
    """Return the value at a position, and the error that was found in its square."""
    x, y = lon * 4 * ROOT.side, lat * 4 * ROOT.side
    (tile,) = (tile for tile in tiles if tile.square.holds(node_key(int(x), int(y)), 1))
    side = min(ROOT.side, tile.square.side)
    while node_key(int(x // side * side + side / 2), int(y // side * side + side / 2)) in (
        tile.nodes.keys if side > 2 else ()
    ):
        side //= 2
    (left, east), (bottom, north) = divmod(x / side, 1), divmod(y / side, 1)
    keys = node_key(
        side * (int(left) + np.array([0, 1])), side * (int(bottom) + np.array([[0], [1]]))
    )
    assert np.isin(keys, tile.nodes.keys).all()
    corners = tile.nodes.values[tile.nodes.rows(keys), 1]
    (error,) = tile.errors.values[tile.errors.rows(keys[0, 0])]
    return [1 - north, north] @ corners @ [1 - east, east], error


def capped_ridge(lon, lat):
    distance = np.hypot(lon - 0.3 - 0.4 * lat, 0.05)
    return np.minimum(1.2 + lat, np.maximum(0.3 / distance**0.7, 0.9))


def test_a_bilinear_surface_needs_only_the_root_squares():
    (tile,) = tiles_of(lambda lon, lat: 0.1 + lon * lat)
    assert len(tile.nodes.keys) == 25


@pytest.mark.parametrize("is_crowded", [False, True])
@pytest.mark.slow
def test_a_capped_ridge_is_within_one_percent_however_it_is_cut(monkeypatch, is_crowded):
    if is_crowded:
        monkeypatch.setattr(tiling, "TILE_VALUES", 400)
        monkeypatch.setattr(tiling, "_VALUES_AT_ONCE", 400)
    tiles = tiles_of(capped_ridge)
    assert (len(tiles) > 16) == is_crowded
    assert max(tile.nodes.values.size for tile in tiles) <= tiling.TILE_VALUES
    for lon, lat in np.random.default_rng(0).uniform(0, 1, (300, 2)):
        value, error = look_up(tiles, lon, lat)
        assert abs(value / capped_ridge(lon, lat) - 1) <= 2 * error + 1e-6 < 0.01


def test_a_jump_is_marked_and_the_values_beside_it_are_right():
    tiles = tiles_of(lambda lon, lat: np.where(lon < 0.4, 1, 2))
    assert look_up(tiles, 0.4, 0.6)[1] > 0.1
    assert look_up(tiles, 0.398, 0.6) == pytest.approx((1, 0))
    assert look_up(tiles, 0.402, 0.6) == pytest.approx((2, 0))


@given(arrays(float, 9, elements=st.floats(1e-6, 100) | st.sampled_from([0, np.nan])))
def test_packing_moves_a_value_by_half_a_step_at_most(values):
    packed = pack_columns(values[:, None], ["quantity"])
    planes = np.frombuffer(zlib.decompress(base64.b64decode(packed["bytes"])), np.uint8)
    folded = 256 ** np.arange(packed["widths"][0]) @ planes.reshape(-1, 9)
    codes = np.cumsum(np.where(folded % 2, -(folded + 1) // 2, folded // 2))
    found = np.select([codes == 0, codes == 1], [np.nan, 0], 1e-7 * np.exp((codes - 2) * 1e-4))
    np.testing.assert_allclose(found, values, rtol=5.1e-5)
