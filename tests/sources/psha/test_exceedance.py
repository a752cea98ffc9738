"""The table of exceedance, beside SciPy's truncated normal distribution."""

import numpy as np
import pytest
from scipy.stats import truncnorm

from rtgm_cli.core.imt import PGA
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.sources.psha.exceedance import BinMotions, CurveColumns, add_exceedance


@pytest.mark.parametrize(("below", "above"), [(3, 3), (0.5, 0.5), (99, 2), (1, 2.5)])
def test_each_tail_is_cut_at_its_own_limit(below, above):
    median, sigma, epsilon = 0.2, 0.6, np.linspace(-4, 4, 42)
    columns = CurveColumns({PGA: median * np.exp(sigma * epsilon)}, (Ground(760),))
    motions = BinMotions(1.0, np.full((1, 1), np.log(median)), np.full((1, 1), sigma))
    table = np.zeros((1, 1, len(columns)), np.float32)
    add_exceedance(table, [motions], columns, (below, above))
    np.testing.assert_allclose(table.ravel(), truncnorm.sf(epsilon, -below, above), rtol=1e-5)
