"""The program that runs under the user's own Python, and calls its OpenQuake.

It imports nothing of rtgm's, and keeps to Python 3.9. It answers requests on standard input until
that closes. Each message, either way, is its length in 8 bytes and then an .npz without pickles:
arrays of numbers, and JSON under the name `header`. A model's text is only ever data.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import io
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

GREETING = b"rtgm link\n"  # the answers follow this line: a wrapper may print before it
MISDECLARED = {"GarciaEtAl2005SSlabVert": "VERTICAL"}  # it inherits a horizontal model's component


def pack_message(header: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    content = io.BytesIO()
    np.savez(content, header=np.array(json.dumps(header)), **arrays)
    return content.getvalue()


def unpack_message(content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    with np.load(io.BytesIO(content), allow_pickle=False) as file:
        arrays = dict(file)
    return json.loads(str(arrays.pop("header"))), arrays


def send_message(stream: IO[bytes], content: bytes) -> None:
    stream.write(len(content).to_bytes(8, "big"))
    stream.write(content)
    stream.flush()


def receive_message(stream: IO[bytes]) -> bytes:
    """Return the next message, or nothing if the stream ends first."""
    length = int.from_bytes(stream.read(8), "big")
    content = stream.read(length)
    return content if len(content) == length else b""


def _library(name: str) -> Any:
    return importlib.import_module(f"openquake.{name}")


@functools.cache
def _forget_interpolated_rows() -> None:
    """Stop OpenQuake from adding the rows that it interpolates to a class's table of coefficients.

    A variant made later would copy those rows, and correct only the published ones.
    """
    table = _library("hazardlib.gsim.coeffs_table").CoeffsTable
    look_up = table.__getitem__

    def row(self: Any, imt: Any) -> Any:
        kept = getattr(self, "_coeffs", {})
        is_published, found = imt in kept, look_up(self, imt)
        if not is_published:
            kept.pop(imt, None)
        return found

    table.__getitem__ = row


@functools.cache
def _load(text: str, folder: str) -> tuple[Any, list[str]]:
    """Return the model, and what OpenQuake warns of it, such as that it is superseded."""
    with contextlib.suppress(ImportError):
        _forget_interpolated_rows()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = _library("hazardlib.valid").gsim(text, folder)
    notes = [note for note in caught if note.category.__module__.startswith("openquake")]
    return model, [str(note.message) for note in notes]


class _Member(NamedTuple):
    """One lognormal of a mixture: a model, with its median shifted or its σ scaled."""

    weight: float
    model: Any
    sign: float = 0.0  # of the model's epistemic adjustment to ln(median)
    factor: float = 1.0  # on σ


def _members(model: Any) -> list[_Member]:
    """Return the lognormals whose chances of exceedance OpenQuake's calculator averages."""
    if hasattr(model, "weights_signs"):
        return [_Member(weight, model, sign=sign) for weight, sign in model.weights_signs]
    if hasattr(model, "mixture_model"):
        weights, factors = (model.mixture_model[key] for key in ("weights", "factors"))
        if len(weights) != len(factors):
            raise ValueError("mixture_model needs as many weights as factors")
        return [_Member(weights[at], model, factor=factor) for at, factor in enumerate(factors)]
    if hasattr(model, "weights") and hasattr(model, "gsims"):
        return [
            member._replace(weight=model.weights[at] * member.weight)
            for at, part in enumerate(model.gsims)
            for member in _members(part)
        ]
    return [_Member(1.0, model)]


def _component(model: Any) -> str:
    """Return the name of its component. A model that wraps others may declare none, or a guess."""
    wrapped = [getattr(model, "gmpe", None), getattr(model, "gsim", None)]
    wrapped += getattr(model, "gsim_by_imt", {}).values()
    inner = {_component(part) for part in wrapped if part is not None}
    declared = getattr(model, "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", None)
    name = MISDECLARED.get(type(model).__name__, getattr(declared, "name", "HORIZONTAL").upper())
    if vertical := [part for part in sorted({name, *inner}) if part.startswith("VERTICAL")]:
        return name if name in vertical else vertical[0]
    return inner.pop() if name == "HORIZONTAL" and len(inner) == 1 else name


def _describe(model: Any) -> dict[str, Any]:
    # The calculator knows of site parameters that some modified models do not declare. It also
    # gives every one of those a Vs30, whether or not that has any effect.
    maker = _library("hazardlib.contexts").simple_cmaker([model], ["PGA"], mags=[])
    undeclared = set(getattr(maker, "REQUIRES_SITES_PARAMETERS", ())) - {"vs30"}
    return {
        "inputs": sorted(
            {
                *model.REQUIRES_RUPTURE_PARAMETERS,
                *model.REQUIRES_DISTANCES,
                *model.REQUIRES_SITES_PARAMETERS,
                *undeclared,
            }
        ),
        "deviations": sorted(model.DEFINED_FOR_STANDARD_DEVIATION_TYPES),
        "measures": sorted(imt.__name__ for imt in model.DEFINED_FOR_INTENSITY_MEASURE_TYPES),
        "component": _component(model),
    }


def _declare(request: dict[str, Any]) -> dict[str, Any]:
    model, notes = _load(request["text"], request["folder"])
    aliases = getattr(_library("hazardlib.valid"), "gsim_aliases", ())
    members = [
        {
            **_describe(member.model),
            "weight": float(member.weight),
            "name": "" if member.model is model else type(member.model).__name__,
        }
        for member in _members(model)
    ]
    return {
        **_describe(model),
        "version": _library("baselib").__version__,
        "notes": notes,
        "members": members,
        "averages_scenarios": type(model).__name__ == "AvgGMPE",
        "ignores_parameters": request["name"] in aliases and "=" in request["text"],
    }


def _contexts(
    model: Any, request: dict[str, Any], arrays: dict[str, Any], **settings: Any
) -> Iterator[tuple[Any, Any, Any]]:
    """Yield OpenQuake's calculator, some rows, and their context on each ground in turn.

    Each magnitude has a context of its own, as in the engine: some models count on that.
    """
    grounds = request["grounds"]
    magnitudes, group = np.unique(arrays["mag"].round(2), return_inverse=True)
    maker = _library("hazardlib.contexts").simple_cmaker(
        [model], request["imts"], mags=[f"{magnitude:.2f}" for magnitude in magnitudes], **settings
    )
    for index in range(len(magnitudes)):
        rows = np.flatnonzero(group == index)
        context = maker.new_ctx(len(grounds) * len(rows))
        context["rrup"] = np.nan  # a context always has one; it must not pass for 0 km
        for name in context.dtype.names:
            if name in arrays:
                context[name] = np.tile(arrays[name][rows], len(grounds))
            elif name in grounds[0]:
                context[name] = np.repeat([ground[name] for ground in grounds], len(rows))
        yield maker, rows, context


def _predict(request: dict[str, Any], arrays: dict[str, Any]) -> Any:
    """Return one member's ln median, σ, τ and φ, as (4, IMT, ground, row)."""
    whole, _ = _load(request["text"], request["folder"])
    _, model, sign, factor = _members(whole)[request["member"]]
    shape = 4, len(request["imts"]), len(request["grounds"])
    values = np.empty((*shape, len(arrays["mag"])))
    for maker, rows, context in _contexts(model, request, arrays):
        answer = maker.get_mean_stds([context], split_by_mag=False)
        if sign:
            answer[0] += sign * model.adj
        answer[1:] *= factor
        values[..., rows] = np.reshape(answer, (*shape, len(rows)))
    return values


def _chances(request: dict[str, Any], arrays: dict[str, Any]) -> Any:
    """Return the calculator's chances for the whole model, as (IMT, ground, row, level)."""
    model, _ = _load(request["text"], request["folder"])
    imts, levels, grounds = request["imts"], request["levels"], len(request["grounds"])
    settings = {"imtls": dict.fromkeys(imts, levels), "truncation_level": request["truncation"]}
    values = np.empty((grounds, len(arrays["mag"]), len(imts), len(levels)))
    for maker, rows, context in _contexts(model, request, arrays, **settings):
        chances = np.concatenate([found[0] for found in maker.gen_poes(context)])
        values[:, rows] = chances.reshape(grounds, len(rows), len(imts), len(levels))
    return np.moveaxis(values, 2, 0)


def _fails(request: dict[str, Any], arrays: dict[str, Any]) -> bool:
    try:
        _predict(request, arrays)
    except Exception:
        return True
    return False


def _lacking_imts(request: dict[str, Any], arrays: dict[str, Any], error: Exception) -> list[str]:
    """Return the IMTs that are the cause of a failure. If all fail, the cause may be another."""
    imts = request["imts"] if "member" in request else []
    first = {name: column[:1] for name, column in arrays.items()}
    failing = [imt for imt in imts if _fails({**request, "imts": [imt]}, first)]
    is_named = isinstance(error, KeyError) and any(imt in str(error) for imt in imts)
    return failing if failing != imts or is_named else []


def _answer(request: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    try:
        _library("hazardlib.contexts")
    except Exception as error:
        return pack_message({"error": f"{type(error).__name__}: {error}", "absent": True}, {})
    try:
        if "imts" not in request:
            return pack_message(_declare(request), {})
        compute = _chances if "levels" in request else _predict
        return pack_message({}, {"values": compute(request, arrays)})
    except Exception as error:
        lacking = _lacking_imts(request, arrays, error)
        return pack_message({"error": f"{type(error).__name__}: {error}", "imts": lacking}, {})


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever OpenQuake prints must not get among the answers
    while request := receive_message(sys.stdin.buffer):
        send_message(answers, _answer(*unpack_message(request)))


if __name__ == "__main__":
    sys.stdout.buffer.write(b"\n" + GREETING)
    sys.stdout.flush()
    _serve()
