"""A ground-motion model whose numbers come from the user's OpenQuake, or from the cache."""

import contextlib
import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.ground_motion.components import Component
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.openquake.cache import Answer, CachedAnswer
from rtgm_cli.ground_motion.openquake.process import WHICH_PYTHON, ask_interpreter
from rtgm_cli.ground_motion.openquake.script import pack_message, unpack_message
from rtgm_cli.ground_motion.shaking import DISTANCES, NO_DEPTH, RUPTURE_INPUTS, Ground, Shaking
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

_THEIR_NAMES = {name: name for name in RUPTURE_INPUTS + DISTANCES} | {
    "magnitude": "mag",
    "hypocentre_depth": "hypo_depth",
}
_DEPTHS = frozenset({"z1pt0", "z2pt5"})
_OF_GROUND = frozenset({"vs30", *_DEPTHS, "backarc", "region", "xvf"})
SUPPLIED_INPUTS = {*_THEIR_NAMES.values(), *_OF_GROUND, "vs30measured", "rvolc"}
_LEAST_SIGMA = 1e-6  # a model that has none may give a token one
_DECIMALS = 9  # of the inputs, so that another processor's last bit asks the same question
_LARGEST_CALL = 2_000_000  # periods × grounds × rows: an answer of 64 MB


class LackingPeriodError(ConfigError):
    """A model does not give a period."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkedModel(GroundMotionModel):
    """A lognormal model of OpenQuake's. It does not declare its ranges, so they are not known."""

    request: Mapping[str, Any]  # the text, the folder that its paths start from, and which member
    declared: Mapping[str, Any]  # what the script says of the model
    python: Path | None
    cache: Path | None
    is_linked: bool = True

    @classmethod
    def described(cls, declared: Mapping[str, Any], **fields: Any) -> "LinkedModel":
        inputs = {"mag", *declared["inputs"]}
        return cls(
            needs=frozenset(ours for ours, theirs in _THEIR_NAMES.items() if theirs in inputs),
            ground_needs=_OF_GROUND & inputs,
            component=Component[declared.get("component", Component.HORIZONTAL.name)],
            splits_sigma={"Inter event", "Intra event"} <= set(declared["deviations"]),
            declared=declared,
            **fields,
        )

    def member(self, number: int) -> "LinkedModel":
        """Return one of the lognormal models that the script has found this one to be made of."""
        members = self.declared["members"]
        is_plain = len(members) == 1 and "mixture_model" not in self.name
        return self.described(
            members[number],
            name=members[number]["name"] or self.name,
            files=self.files,
            request={**self.request, "member": number},
            fingerprint=self.fingerprint + ("" if is_plain else f", member {number + 1}"),
            python=self.python,
            cache=self.cache,
        )

    def check_grounds(self, grounds: Iterable[Ground]) -> None:
        wanted = list(grounds)
        super().check_grounds(wanted)
        for key in sorted(self.ground_needs - _DEPTHS):
            if any(getattr(ground, key) is None for ground in wanted):
                raise ConfigError(
                    f"{self.name} needs each site's `{key}`. Only the hazard has that, from a "
                    "column of the job's site model. Add it there, or use another model."
                )
        own_depths = self.declared.get("own_depths", _DEPTHS)
        for key in sorted((self.ground_needs & _DEPTHS).difference(own_depths)):
            if any(getattr(ground, key) is None for ground in wanted):
                words = marked("{model} takes the basin depths that are usual in California.")
                keep_warning(
                    Note("basin_depth", words, {"model": self.name}),
                    f"{self.name} has no depth {key} of its own, so it gets California's usual one "
                    f"for the Vs30. To give another, set `sources.{key}`.",
                )

    def check_periods(self, periods: Iterable[float]) -> None:
        """Models do not declare their periods either, so try them on one ordinary earthquake."""
        lengths = dict.fromkeys(("rjb", "rx", "repi"), 50.0) | {"rrup": 50.25, "rhypo": 51.0}
        rupture = {"magnitude": 7.0, "rake": 0.0, "dip": 90.0, "ztor": 5.0, "width": 10.0}
        given = lengths | rupture | {"hypocentre_depth": 10.0, "ry0": 0.0}
        columns = {_THEIR_NAMES[name]: np.array([given[name]]) for name in self.needs}
        if wanted := sorted(set(periods)):
            with contextlib.suppress(DataError):  # it may be outside this model's range
                self._ask(wanted, [Ground(760.0)], columns)

    def predict_all(
        self, periods: Sequence[float], grounds: Sequence[Ground], shaking: Shaking
    ) -> Prediction:
        columns = _columns(shaking, self.needs)
        distinct, where = np.unique(np.asarray(periods, float), return_inverse=True)
        values = np.empty((4, len(periods), len(grounds), len(columns["mag"])))
        step = max(_LARGEST_CALL // max(len(periods) * len(grounds), 1), 1)
        for start in range(0, values.shape[-1] if values.size else 0, step):
            part = {name: column[start : start + step] for name, column in columns.items()}
            answer = self._ask(distinct.tolist(), grounds, part)
            self._check_answer(answer, distinct, grounds, part)
            values[..., start : start + step] = answer[:, where]
        ln_median, sigma, tau, phi = values.reshape(*values.shape[:3], *shaking.shape)
        if self.splits_sigma:
            return Prediction(ln_median, sigma, tau, phi)
        return Prediction(ln_median, sigma, None, None)

    def chances(
        self,
        periods: Sequence[float],
        grounds: Sequence[Ground],
        shaking: Shaking,
        levels: Floats,
        truncation: float,
    ) -> Floats:
        """Return the calculator's own chances of exceedance, as (period, ground, row, level).

        It is offered every input, and not only those that the model declares.
        """
        assert self.python is not None
        question = {
            "imts": [str(Imt(period)) for period in periods],
            "grounds": self._sites(grounds),
            "levels": levels.tolist(),
            "truncation": truncation,
        }
        columns = _columns(shaking, _THEIR_NAMES)
        _, (header, arrays) = exchange_with(self.python, {**self.request, **question}, columns)
        if "error" in header:
            raise DataError(header["error"])
        values: Floats = arrays["values"]
        return values

    def _sites(self, grounds: Sequence[Ground]) -> list[dict[str, float]]:
        return [_site(ground, self.declared.get("own_depths", ())) for ground in grounds]

    def _ask(
        self, periods: Sequence[float], grounds: Sequence[Ground], columns: dict[str, Floats]
    ) -> Floats:
        imts = [str(Imt(period)) for period in periods]
        if lacking := [imt for imt in imts if imt.split("(")[0] not in self.declared["measures"]]:
            raise self._lacks(lacking, "")
        sites = [
            {name: value for name, value in site.items() if name in self.declared["inputs"]}
            for site in self._sites(grounds)
        ]
        question = {"imts": imts, "grounds": sites}
        cached = CachedAnswer.to(json.dumps([self.identity, question]), columns, self.cache)
        answer = cached.read()
        if answer is None or ("error" in answer[0] and self.python):  # the cause may have passed
            if self.python is None:
                raise ConfigError(
                    f"{self.cache} does not hold what {self.name} gives for these earthquakes, "
                    f"periods and site classes. {WHICH_PYTHON}"
                )
            content, answer = exchange_with(self.python, {**self.request, **question}, columns)
            cached.write(content)
        header, arrays = answer
        if header.get("imts"):
            raise self._lacks(header["imts"], f" ({header['error']})")
        if "error" in header:
            raise DataError(
                f"{self.name} fails in OpenQuake: {header['error']}. Check that the periods, "
                "magnitudes, distances and Vs30 are within the model's range."
            )
        values: Floats = arrays["values"]
        return values

    def _lacks(self, imts: Sequence[str], cause: str) -> ConfigError:
        return LackingPeriodError(
            f"OpenQuake's {self.name} does not give {', '.join(imts)}{cause}. Leave that out of "
            "`imts`, or use another model."
        )

    def _check_answer(
        self, values: Floats, periods: Floats, grounds: Sequence[Ground], columns: dict[str, Floats]
    ) -> None:
        deviations = values[1 : 4 if self.splits_sigma else 2]
        usable = (
            (values[0] < np.inf) & (values[1] > _LEAST_SIGMA) & np.isfinite(deviations).all(axis=0)
        )
        if not usable.all():
            period, ground, row = at = tuple(np.argwhere(~usable)[0])
            given = ", ".join(f"{name} {column[row]:g}" for name, column in columns.items())
            raise DataError(
                f"OpenQuake's {self.name} gives ln(median) {values[0][at]:g} and σ "
                f"{values[1][at]:g} for {Imt(float(periods[period]))} at {given}, Vs30 "
                f"{grounds[ground].vs30:g}. Use a model that holds there."
            )


def _columns(shaking: Shaking, names: Iterable[str]) -> dict[str, Floats]:
    """Return some inputs as flat arrays, under OpenQuake's names."""
    flat = {name: np.broadcast_to(shaking[name], shaking.shape).ravel() for name in sorted(names)}
    # Adding 0 turns -0 into 0, which has other bytes.
    return {_THEIR_NAMES[name]: flat[name].astype(float).round(_DECIMALS) + 0 for name in flat}


def _site(ground: Ground, own_depths: Collection[str]) -> dict[str, float]:
    """No path crosses a volcanic zone. Only trials lack a `region` or `xvf` that a model needs."""
    depths = {"z1pt0": ground.z1pt0_or_usual, "z2pt5": ground.z2pt5_or_usual}
    depths |= {key: NO_DEPTH for key in own_depths if getattr(ground, key) is None}
    return {
        "vs30": float(ground.vs30),
        "vs30measured": bool(ground.measured),
        **{key: round(float(depth), _DECIMALS) for key, depth in depths.items()},
        "backarc": ground.backarc,
        "region": ground.region or 0,
        "xvf": ground.xvf or 0.0,
        "rvolc": 0.0,
    }


def exchange_with(
    python: Path, request: dict[str, Any], columns: dict[str, Floats]
) -> tuple[bytes, Answer]:
    """Return the script's answer, both as it came and unpacked."""
    content = ask_interpreter(python, pack_message(request, columns))
    header, arrays = unpack_message(content)
    if header.get("absent"):
        raise ConfigError(f"{python} cannot import OpenQuake: {header['error']}. {WHICH_PYTHON}")
    return content, (header, arrays)
