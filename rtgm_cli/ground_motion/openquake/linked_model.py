"""A ground-motion model whose numbers come from the user's OpenQuake, or from the cache."""

import contextlib
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.ground_motion.model import GroundMotionModel, Prediction
from rtgm_cli.ground_motion.model_text import ModelText
from rtgm_cli.ground_motion.openquake.cache import Answer, CachedAnswer
from rtgm_cli.ground_motion.openquake.process import WHICH_PYTHON, ask_interpreter, find_interpreter
from rtgm_cli.ground_motion.openquake.script import pack_message, unpack_message
from rtgm_cli.ground_motion.shaking import DISTANCES, RUPTURE_INPUTS, Ground, Shaking

_log = logging.getLogger(__name__)

_THEIR_NAMES = {name: name for name in RUPTURE_INPUTS + DISTANCES} | {
    "magnitude": "mag",
    "hypocentre_depth": "hypo_depth",
}
_DECIMALS = 9  # of the inputs, so that another processor's last bit asks the same question
_LARGEST_CALL = 2_000_000  # periods × grounds × rows: an answer of 64 MB


class NotLinkedError(Exception):
    """There is no interpreter to ask, and the cache does not have the model."""


@dataclass(frozen=True, kw_only=True, eq=False)
class LinkedModel(GroundMotionModel):
    """One of OpenQuake's models. It does not declare its ranges, so they are not known here."""

    request: Mapping[str, str]  # the model's text, and the folder that its paths start from
    declared: Mapping[str, Any]  # what the script says of the model
    python: Path | None
    cache: Path | None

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
        columns = {
            _THEIR_NAMES[name]: np.broadcast_to(shaking[name], shaking.shape).ravel()
            for name in sorted(self.needs)
        }
        # Adding 0 turns -0 into 0, which has other bytes.
        columns = {name: columns[name].astype(float).round(_DECIMALS) + 0 for name in columns}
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

    def _ask(
        self, periods: Sequence[float], grounds: Sequence[Ground], columns: dict[str, Floats]
    ) -> Floats:
        imts = [str(Imt(period)) for period in periods]
        if lacking := [imt for imt in imts if imt.split("(")[0] not in self.declared["measures"]]:
            raise self._lacks(lacking, "")
        sites = [
            {name: value for name, value in site.items() if name in self.declared["inputs"]}
            for site in map(_site, grounds)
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
            answer = _exchange(self.python, {**self.request, **question}, columns, cached)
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
        return ConfigError(
            f"OpenQuake's {self.name} does not give {', '.join(imts)}{cause}. Leave that out of "
            "`imts`, or use another model."
        )

    def _check_answer(
        self, values: Floats, periods: Floats, grounds: Sequence[Ground], columns: dict[str, Floats]
    ) -> None:
        deviations = values[1 : 4 if self.splits_sigma else 2]
        usable = (values[0] < np.inf) & (values[1] > 0) & np.isfinite(deviations).all(axis=0)
        if not usable.all():
            period, ground, row = at = tuple(np.argwhere(~usable)[0])
            given = ", ".join(f"{name} {column[row]:g}" for name, column in columns.items())
            raise DataError(
                f"OpenQuake's {self.name} gives ln(median) {values[0][at]:g} and σ "
                f"{values[1][at]:g} for {Imt(float(periods[period]))} at {given}, Vs30 "
                f"{grounds[ground].vs30:g}. Use a model that holds there."
            )


def link_model(
    named: ModelText, *, folder: Path, python: Path | None, cache: Path | None
) -> LinkedModel:
    """Ask the interpreter what the model needs. With none, take what the last one said."""
    files = named.files(folder)
    subject = " ".join([named.canonical, *map(checksum, files)])
    request = {"text": named.toml, "folder": str(folder.absolute())}
    cache = cache and cache.absolute()
    cached = CachedAnswer.to(subject, {}, cache)
    python = python and find_interpreter(python)
    answer = _exchange(python, request, {}, cached) if python else cached.read()
    if answer is None:
        raise NotLinkedError
    declared, _ = answer
    _check_declared(named.canonical, declared)
    for note in declared["notes"]:
        _log.warning(f"OpenQuake says: {note}")
    return LinkedModel(
        name=named.canonical,
        needs=frozenset(
            ours for ours, theirs in _THEIR_NAMES.items() if theirs in ("mag", *declared["inputs"])
        ),
        ground_needs=frozenset({"vs30", "z1pt0", "z2pt5"}.intersection(declared["inputs"])),
        files=files,
        request=request,
        fingerprint=f"{subject} of OpenQuake {declared['version']}",
        splits_sigma={"Inter event", "Intra event"} <= set(declared["deviations"]),
        declared=declared,
        python=python,
        cache=cache,
    )


def _site(ground: Ground) -> dict[str, float]:
    """Every site is in the forearc, and no path crosses a volcanic zone, as in a job's defaults."""
    return {
        "vs30": float(ground.vs30),
        "vs30measured": bool(ground.measured),
        "z1pt0": round(float(ground.z1pt0_or_usual), _DECIMALS),
        "z2pt5": round(float(ground.z2pt5_or_usual), _DECIMALS),
        "backarc": 0,
        "rvolc": 0.0,
    }


def _check_declared(name: str, declared: Mapping[str, Any]) -> None:
    if "error" in declared:
        raise ConfigError(
            f"{name} is not built in, and OpenQuake cannot make it: {declared['error']}. Check its "
            "name, whose case matters, and its parameters. `oq info gsims` lists the models."
        )
    if lacking := sorted(set(declared["inputs"]) - {*_THEIR_NAMES.values(), *_site(Ground(760))}):
        raise ConfigError(
            f"{name} needs {', '.join(f'`{key}`' for key in lacking)}, which rtgm does not "
            "have. Use another model, or run OpenQuake itself and map its curves."
        )
    if "Total" not in declared["deviations"]:
        raise ConfigError(f"{name} has no total standard deviation. Use another model.")


def _exchange(
    python: Path, request: dict[str, Any], columns: dict[str, Floats], cached: CachedAnswer
) -> Answer:
    content = ask_interpreter(python, pack_message(request, columns))
    header, arrays = unpack_message(content)
    if header.get("absent"):
        raise ConfigError(f"{python} cannot import OpenQuake: {header['error']}. {WHICH_PYTHON}")
    if "error" not in header or "imts" in request:
        cached.write(content)
    return header, arrays
