"""How fine the tables must be near each dipping fault, for models that have a hanging wall.

Each is tried alone against the plain sum, at sites of its own. The run's sites have no say, so a
site's hazard is the same in any run.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.earthquakes.geometry.sphere import Disc, LocalMap
from rtgm_cli.earthquakes.magnitudes import binned_together
from rtgm_cli.earthquakes.sources import (
    SeismicSource,
    SimpleSurface,
    distributions_of,
    positions_of,
    surfaces_of,
)
from rtgm_cli.errors import RtgmError
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.sources.check.comparison import TOLERANCE, CurveSample
from rtgm_cli.sources.plan.choices import default_levels
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.psha.binning import bin_sources, wall_of
from rtgm_cli.sources.psha.bins import PLANE, distance_measure
from rtgm_cli.sources.psha.exceedance import CurveColumns, Predictions
from rtgm_cli.sources.psha.kernel import HazardKernel

_REFINEMENTS, _ROCK = (2, 4, 8), Ground(760.0)
_RATE = 0.02  # per year. Every fault is tried at this one, so that hazard stays linear in the rates
_MOST_BINS, _MOST_IN_ALL = 4_000_000, 100_000_000  # of one fault, and of all the model's
_SCATTER = np.repeat([3.0, 6.0, 12.0, 20.0], 128)  # km, from its edges, of each site that is tried


def fault_refinements(plan: HazardPlan, sites: Floats) -> dict[SeismicSource, int]:
    """Return the refinement of each fault near the (n, 3) sites that needs more than the run's."""
    models, refined = plan.model.models, {}
    regions = {
        region
        for region in models
        for branch in models[region]
        if distance_measure(branch.model) == PLANE
    }
    faults = [source for source in plan.model.sources if source.region in regions and _dips(source)]
    most = min(_MOST_BINS, _MOST_IN_ALL // max(len(faults), 1))
    for source in (source for source in faults if len(wall_of(source).reaches(sites, 0))):
        with suppress(RtgmError):  # a linked model may have only a cache, which lacks this
            refined[source] = _refinement(plan, source, most)
    return {source: times for source, times in refined.items() if times}


def _dips(source: SeismicSource) -> bool:
    return any(not isinstance(part, SimpleSurface) or part.dip < 90 for part in surfaces_of(source))


def _sites_around(source: SeismicSource) -> Floats:
    """Return the same sites at every run, most of them close to the fault's trace or edges."""
    random, local = np.random.default_rng(0), LocalMap(Disc.around(positions_of(source)).centre)
    points = local.equal_area(positions_of(source))
    along = random.uniform(0, len(points) - 1, len(_SCATTER))
    on_edges = np.transpose([np.interp(along, range(len(points)), km) for km in points.T])
    return local.from_equal_area(on_edges + _SCATTER[:, None] * random.normal(size=on_edges.shape))


def _refinement(plan: HazardPlan, source: SeismicSource, most: int) -> int:
    """Return the least refinement that passes, or the finest in `most` bins; 0 is the run's."""
    sites, imt, integration = _sites_around(source), min(plan.levels), plan.integration
    rates = binned_together(distributions_of(source), integration.magnitude_bin).rates
    source = replace(source, weight=_RATE / (sum(rates) or 1))
    model, levels = replace(plan.model, sources=(source,)), {imt: default_levels(imt)}
    alone = replace(plan, model=model, grounds={"rock": _ROCK}, by_site=None, levels=levels)
    sample, best, binned = None, 0, bin_sources([source], model.models, integration, sites)
    for times in (times for times in _REFINEMENTS if times > integration.refinement):
        finer = bin_sources([source], model.models, integration, sites, {source: times})
        if finer.bins > most:
            break
        sample = sample or CurveSample.of(alone, sites)
        kernel = HazardKernel.of(Predictions(binned, CurveColumns(levels, (_ROCK,))))
        curves = kernel.rates(sites[[curve.site for curve in sample.curves]])
        if sample.worst_curve(dict(zip(sample.curves, curves, strict=True))).size <= TOLERANCE:
            break
        best, binned = times, finer
    return best
