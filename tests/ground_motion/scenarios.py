"""Earthquakes and grounds on both sides of every threshold that the built-in models have."""

import h5py
import numpy as np

from rtgm_cli.ground_motion.shaking import Ground, Shaking

GROUNDS = [
    Ground(150, True, 900),
    Ground(180, False, 500),
    Ground(200, True, 300),
    Ground(300, False, 200),
    Ground(360, True, 100),
    Ground(600, False, 50),
    Ground(760, True, 20),
    Ground(1000, True, 10),
    Ground(1100, True, 10),
    Ground(1500, False, 0),
]


def random_shaking(count, seed=0):
    random = np.random.default_rng(seed)
    rjb = (random.uniform(0, 17, count) ** 2 * (random.random(count) > 0.1)).round(1)
    ztor = random.uniform(0, 15, count).round(1)
    rrup = np.hypot(rjb, ztor).round(2) + 0.25
    return Shaking(
        magnitude=random.uniform(5, 9, count).round(1),
        rake=random.choice([-180.0, -150, -120, -90, -60, -30, 0, 30, 45, 90, 150, 170], count),
        dip=random.uniform(15, 90, count).round(),
        ztor=ztor,
        width=random.uniform(5, 30, count).round(),
        hypocentre_depth=random.uniform(3, 160, count).round(),
        rjb=rjb,
        rrup=rrup,
        rx=(rjb * random.uniform(-1, 1, count)).round(1),
        ry0=rjb / 2,
        rhypo=rrup + 5,
        repi=rjb + 2,
    )


def parts_of(prediction):
    """Leave out the τ and φ of a model that has none."""
    return [part for part in prediction if part is not None]


def table_median(period, magnitude, distance):
    """Its log is linear in M and ln T, and it is linear in distance: interpolation is exact."""
    return np.exp(magnitude - 8) * (period**-0.5 if period else 0.7) * (1.2 - distance / 100)


def write_table(path, **changes):
    """Write `table_median` in single precision, as GMPETable files are. None leaves an item out."""
    magnitudes, distances, periods = np.array([5, 6, 8.0]), np.array([10, 30, 100.0]), [0.05, 2]
    medians = np.stack([table_median(t, magnitudes, distances[:, None]) for t in [0, *periods]], 1)
    items = {"Mw": magnitudes, "Distances": np.tile(distances[:, None, None], 3), "metric": "rhypo"}
    for group, sigma in (("IMLs", 0), ("Total", 0.5), ("Inter event", 0.3), ("Intra event", 0.4)):
        values = np.full_like(medians, sigma) if sigma else medians
        items |= {
            f"{group}/PGA": values[:, :1],
            f"{group}/SA": values[:, 1:],
            f"{group}/T": periods,
        }
    items = {name: value for name, value in (items | changes).items() if value is not None}
    metric = items.pop("metric", None)
    with h5py.File(path, "w") as file:
        for name, values in items.items():
            file[name] = np.float32(values)
        if metric:
            file["Distances"].attrs["metric"] = metric
    return path
