"""Ground motions from faults, through each region's weighted models at a percentile.

    Y = max over the faults of exp Σ w·(ln median + ε·σ)

The sum is over the models of the fault's region, whose weights w add up to 1. Y and the median are
geometric means in g, and σ is the model's total standard deviation of ln Y. This is the largest
scenario of the deterministic MCE_R in ASCE 7-16, section 21.2.2, before the factor for the maximum
direction and the lower limit, which `core/design_value.py` applies. For a model that is a mixture
of lognormals, ln median + ε·σ stands for the same percentile of the mixture.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import compress
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.config.sources import ANY_REGION
from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.slices import Slice
from rtgm_cli.earthquakes.fault_distances import epicentre
from rtgm_cli.earthquakes.fault_file import fault_leftovers, faults_from
from rtgm_cli.earthquakes.faults import Fault
from rtgm_cli.earthquakes.geometry.distance import joyner_boore
from rtgm_cli.earthquakes.geometry.sphere import RADIUS_KM, lon_and_lat
from rtgm_cli.errors import ConfigError, DataError, RtgmError, all_in_one, collecting
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.vectors.vectors import Feature, companion_files, read_vector_file
from rtgm_cli.grids.coordinates import as_vector, unit_vectors
from rtgm_cli.grids.sites.site_layout import SiteLayout
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.language import marked
from rtgm_cli.maps.cap.faults.contenders import Contenders, find_contenders
from rtgm_cli.maps.cap.faults.fault_models import (
    Finder,
    check_faults,
    find_models,
    plan_terms,
    restore_terms,
)
from rtgm_cli.maps.cap.faults.terms import EquationTerm, Term
from rtgm_cli.notes import Note, keep_warning

_ELSEWHERE = 1000.0  # km from every site


def sigmas_above_median(percentile: float) -> float:
    """Return ε = Φ⁻¹(percentile / 100), the number of standard deviations above the median.

    The "84th percentile" of ASCE 7, section 21.2.2, is taken as exactly 1, where Φ⁻¹ gives 0.9945.
    """
    return 1.0 if percentile == 84 else NormalDist().inv_cdf(percentile / 100)


@dataclass(frozen=True, eq=False)
class FaultScenario:
    """The scenario earthquakes of a file of faults."""

    files: tuple[Path, ...]
    features: Sequence[Feature]  # as the file states them
    faults: Sequence[Fault]
    terms: Mapping[str, Term]  # by the model's text
    grounds: Mapping[Slice, Ground]
    leftovers: tuple[Leftover, ...] = ()

    def to_record(self) -> dict[str, Any]:
        """Return the features whole, so that the one reader of faults can take them again."""
        path = self.files[0]
        features = [
            {
                "place": feature.place.replace(str(path), path.name),
                "wkb": feature.geometry.wkb_hex,
                "properties": feature.properties,
            }
            for feature in self.features
        ]
        return {
            "kind": "faults",
            "file": path.name,
            "features": features,
            "grounds": {of.site_class: asdict(ground) for of, ground in self.grounds.items()},
            "models": {
                text: table for text, term in self.terms.items() if (table := term.to_record())
            },
        }

    def peaks(self) -> tuple[Floats, Floats]:
        """Return points about a kilometre apart on the edges of the ground above the faults.

        The epicentres are among them, where a model measures from those.
        """
        lines = [footprint.vertices for fault in self.faults for footprint in fault.footprints]
        starts = np.vstack([line[:-1] for line in lines])
        ends = np.vstack([line[1:] for line in lines])
        counts = np.ceil(RADIUS_KM * np.linalg.norm(ends - starts, axis=1)).astype(int)
        piece = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece] + 0.5) / counts[piece]
        from_point = (
            term.weights for term in self.terms.values() if term.measure in ("rhypo", "repi")
        )
        centres = map(epicentre, compress(self.faults, sum(from_point, np.zeros(len(self.faults)))))
        edges = starts[piece] + along[:, None] * (ends - starts)[piece]
        return lon_and_lat(np.vstack([edges, *centres]))

    def check_placed(self, layout: SiteLayout) -> None:
        """Fail on faults far from every site: they would give a plausible map of the limit."""
        sample = slice(None, None, 1 + len(layout.sites) // 2000)
        points = unit_vectors(layout.sites.lon[sample], layout.sites.lat[sample])
        if joyner_boore(self.faults[0].footprints, points).min() <= _ELSEWHERE:
            return
        nearest = self._contenders(points).nearest().min()
        if nearest > _ELSEWHERE:
            raise DataError(
                f"The faults in {self.files[0]} are {nearest:,.0f} km or more from the sites, at "
                f"{layout.describe_extent()}. Check their CRS, their signs, and that longitude "
                "comes first."
            )

    def at(
        self, lon: ArrayLike, lat: ArrayLike, *, quiet: bool = False
    ) -> Callable[[Slice], Floats]:
        """Measure to WGS84 positions, and return what gives a slice's ground motion there, in g.

        Threads may share the result. `quiet` leaves out the warnings about the models' ranges.
        """
        points = unit_vectors(as_vector(lon), as_vector(lat))
        if not len(points):
            return lambda _: np.empty(0)
        contenders = self._contenders(points)
        if not quiet:
            self._warn_of_distances(contenders.nearest())
        return contenders.largest

    def _contenders(self, points: Floats) -> Contenders:
        return find_contenders(self.faults, points, list(self.terms.values()), self.grounds)

    def _warn_of_distances(self, nearest: Floats) -> None:
        for term in self.terms.values():
            if beyond := np.count_nonzero(nearest > term.largest_distance):
                then = "is extrapolated" if isinstance(term, EquationTerm) else "gives no motion"
                words = marked(
                    "{model} holds to {distance} km from a fault, so the deterministic value is "
                    "not reliable at sites beyond that."
                )
                limit = term.largest_distance
                keep_warning(
                    Note("model_range", words, {"model": term.name, "distance": limit}),
                    f"{term.name} holds to {limit:g} km, and {then} at "
                    f"{beyond:,} of {len(nearest):,} sites, up to {nearest.max():,.0f} km from the "
                    f"nearest fault in {self.files[0]}",
                )


def load_fault_scenario(
    path: Path,
    settings: Deterministic,
    slices: Sequence[Slice],
    find: Finder,
    class_grounds: Mapping[str, Ground],
) -> FaultScenario:
    """Read the faults, and check that their models can give every slice.

    A class that is not in `class_grounds` has the usual ground for its Vs30.
    """
    gmm, grounds = settings.models, _grounds(slices, class_grounds)
    problems: list[RtgmError] = []
    models: dict[str, GroundMotionModel] = {}
    with collecting(problems):
        models = find_models(gmm, grounds, find)
    with collecting(problems):
        file = read_vector_file(path, problems)
        faults = faults_from(file.features, problems)
        check_faults(faults, gmm, models)
    if problems:
        raise all_in_one(problems)
    terms = plan_terms(faults, gmm, grounds, sigmas_above_median(settings.percentile), models)
    files = (*companion_files(path), *(file for model in models.values() for file in model.files))
    leftovers = fault_leftovers(file, by_region=set(gmm) != {ANY_REGION})
    return FaultScenario(files, file.features, faults, terms, grounds, leftovers)


def restore_scenario(
    record: Mapping[str, Any], settings: Deterministic, slices: Sequence[Slice]
) -> FaultScenario:
    """Rebuild the scenario that `FaultScenario.to_record` describes, reading no file."""
    import shapely

    if record["kind"] != "faults":
        raise ValueError(record["kind"])
    stored = record["features"]
    try:
        traces = shapely.from_wkb([feature["wkb"] for feature in stored])
    except shapely.errors.ShapelyError as error:
        raise ValueError(error) from None
    features = [
        Feature(trace, feature["properties"], feature["place"])
        for trace, feature in zip(traces, stored, strict=True)
    ]
    faults = faults_from(features, is_stored=True)
    grounds = _grounds(
        slices, {name: Ground(**ground) for name, ground in record.get("grounds", {}).items()}
    )
    epsilon = sigmas_above_median(settings.percentile)
    terms = restore_terms(faults, settings.models, grounds, epsilon, record.get("models", {}))
    return FaultScenario((Path(record["file"]),), features, faults, terms, grounds)


def _grounds(slices: Sequence[Slice], by_class: Mapping[str, Ground]) -> dict[Slice, Ground]:
    return {of: by_class.get(of.site_class) or Ground(_vs30(of)) for of in slices}


def _vs30(of: Slice) -> float:
    if of.vs30 is None:
        subject = f"site class {of.site_class}" if of.site_class else "the hazard curves"
        raise ConfigError(
            f"`deterministic.faults` needs the Vs30 of {subject}. Set it in m/s under "
            f"`site_classes`, as in `site_classes: {{{of.site_class or 'BC'}: 760}}`."
        )
    return of.vs30
