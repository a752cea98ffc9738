"""The cap through the link, beside what hazardlib gives from its own surfaces and distances."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.fault_distances import fault_distances
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, find_model
from rtgm_cli.ground_motion.shaking import DISTANCES, Ground, Shaking
from rtgm_cli.maps.cap.scenario import load_scenario
from tests.maps.cap.scenarios import HAZARDLIB_CAPS, beside_hazardlib, slice_of, write_plane

CASES = {(x["fault"], x["model"]) for x in HAZARDLIB_CAPS if x["model"] not in BY_OPENQUAKE_NAME}
CASES |= {(x["fault"], x["model"]) for x in HAZARDLIB_CAPS if x["model"].endswith("2014")}


def linked(text, openquake):
    return find_model(f"openquake:{text}", openquake=openquake)


@pytest.mark.parametrize(("name", "model"), sorted(CASES))
def test_the_cap_is_hazardlibs(openquake, tmp_path, name, model):
    find = partial(linked, openquake=openquake)
    tolerance = 0.005 if name in ("crust", "bent") else 0.003  # with a hanging wall, or without
    assert_allclose(*beside_hazardlib(tmp_path, name, model, find), rtol=tolerance)


@pytest.mark.parametrize("name", ["crust", "bent"])
@pytest.mark.parametrize("model", sorted(model for name, model in CASES if name == "bent"))
def test_the_hanging_wall_is_the_models_own_between_the_nodes(openquake, tmp_path, name, model):
    find, path = partial(linked, openquake=openquake), write_plane(tmp_path, name)
    slices = [slice_of("C", 400, Imt(period)) for period in (0, 1)]
    loaded = load_scenario(Deterministic(faults=path, gmm=model), slices, find=find)
    lon, lat = np.random.default_rng(0).uniform((120.8, 14.1), (121.6, 14.95), (4000, 2)).T
    (fault,), tabulated = loaded.faults, loaded.at(lon, lat)
    given = {key: np.array([value]) for key, value in fault.rupture().items()}
    given |= fault_distances(fault, unit_vectors(lon, lat), DISTANCES)
    exact = find(model).predict_all([0, 1], [Ground(400)], Shaking(**given))
    expected = np.exp(exact.ln_median + exact.sigma)[:, 0]
    assert_allclose(list(map(tabulated, slices)), expected, rtol=0.005)


def test_a_model_for_rock_alone_does_not_serve_several_classes(openquake):
    with pytest.raises(ConfigError, match="same motion at a Vs30 of 180 and 760"):
        find_model("ToroEtAl2002", openquake=openquake).check_grounds([Ground(760), Ground(180)])
