"""Run a script as Python would, with a stand-in for the few calls of OpenQuake's that it makes."""

import math
import os
import runpy
import sys
import tomllib
from types import SimpleNamespace

import numpy as np

NORMAL = np.vectorize(lambda z: math.erfc(-z / math.sqrt(2)) / 2)
ADJUSTMENT = 0.4  # to ln(median), for each of `weights_signs`


def PGA(): ...  # noqa: N802
def SA(): ...  # noqa: N802


def gsim(text, folder):
    ((name, parameters),) = tomllib.loads(text).items()
    if name != "Simple":
        raise NameError(f"Unknown GSIM: {name}")
    os.write(1, b"Chatter on standard output\n")
    return SimpleNamespace(
        parameters=parameters,
        adj=ADJUSTMENT,
        **{key: parameters[key] for key in ("weights_signs", "mixture_model") if key in parameters},
        REQUIRES_RUPTURE_PARAMETERS={"mag", "hypo_depth"},
        REQUIRES_DISTANCES={"rrup"},
        REQUIRES_SITES_PARAMETERS={"vs30", "z1pt0", *parameters.get("needs", [])},
        DEFINED_FOR_STANDARD_DEVIATION_TYPES=parameters.get(
            "deviations", {"Total", "Inter event", "Intra event"}
        ),
        DEFINED_FOR_INTENSITY_MEASURE_TYPES={SA} if "no_pga" in parameters else {PGA, SA},
        DEFINED_FOR_INTENSITY_MEASURE_COMPONENT=SimpleNamespace(
            name=parameters.get("component", "RotD50")
        ),
    )


def simple_cmaker(models, imts, mags, imtls=None, truncation_level=None):
    parameters = models[0].parameters

    def new_ctx(count):
        return np.zeros(count, [(n, float) for n in ("mag", "hypo_depth", "rrup", "vs30", "z1pt0")])

    def get_mean_stds(contexts, split_by_mag):
        (c,) = contexts
        assert (os.environ["CI"], os.environ["OQ_DISTRIBUTE"]) == ("1", "no")
        if "crash" in parameters:
            sys.exit("Out of luck")
        if c["mag"].min() < parameters.get("least", 0):
            raise ValueError("Magnitude outside of supported range")
        periods = np.array([[0 if imt == "PGA" else float(imt[3:-1])] for imt in imts])
        if periods.max() > 4:
            raise KeyError(imts[periods.argmax()])
        depth = np.where(c["z1pt0"] == -999, parameters.get("own_depth", -999), c["z1pt0"])
        mean = c["mag"] - periods - np.log(c["rrup"] * c["vs30"]) + c["hypo_depth"] / depth
        parts = np.broadcast_arrays(mean + parameters.get("shift", 0), 0.5, 0.3, 0.4)
        return np.array(parts)[:, np.newaxis]

    def gen_poes(context):
        """`secret` scales σ here alone, as a rule of the calculator's that rtgm does not know."""
        if "no_calculator" in parameters:
            raise NotImplementedError("no calculator")
        mean = get_mean_stds([context], False)[0, 0].T[..., None]
        mixture = parameters.get("mixture_model", {"weights": [1], "factors": [1]})
        chances, tail = 0, NORMAL(-truncation_level)
        for weight, sign in parameters.get("weights_signs", [(1, 0)]):
            for share, factor in zip(mixture["weights"], mixture["factors"], strict=True):
                sigma = 0.5 * factor * parameters.get("secret", 1)
                above = NORMAL((mean + sign * ADJUSTMENT - np.log([*imtls.values()])) / sigma)
                chances += weight * share * np.clip((above - tail) / (1 - 2 * tail), 0, 1)
        yield (chances.reshape(len(context), -1, 1),)

    return SimpleNamespace(new_ctx=new_ctx, get_mean_stds=get_mean_stds, gen_poes=gen_poes)


if __name__ == "__main__":
    version, script = sys.argv[1:]
    sys.modules["openquake.baselib"] = SimpleNamespace(__version__=version)
    sys.modules["openquake.hazardlib.valid"] = SimpleNamespace(gsim=gsim)
    sys.modules["openquake.hazardlib.contexts"] = SimpleNamespace(simple_cmaker=simple_cmaker)
    runpy.run_path(script, run_name="__main__")
