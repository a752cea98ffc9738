"""The program that runs under the user's own Python, and calls its OpenQuake.

It imports nothing of rtgm's, and keeps to Python 3.9. It answers requests on standard input until
that closes. Each message, either way, is its length in 8 bytes and then an .npz without pickles:
arrays of numbers, and JSON under the name `header`. A model's text is only ever data.
"""

from __future__ import annotations

import functools
import importlib
import io
import json
import os
import sys
import warnings
from typing import IO, Any

import numpy as np

GREETING = b"rtgm link\n"  # the answers follow this line: a wrapper may print before it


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
def _load(text: str, folder: str) -> tuple[Any, list[str]]:
    """Return the model, and what OpenQuake warns of it, such as that it is superseded."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = _library("hazardlib.valid").gsim(text, folder)
    notes = [note for note in caught if note.category.__module__.startswith("openquake")]
    return model, [str(note.message) for note in notes]


def _declare(request: dict[str, Any]) -> dict[str, Any]:
    model, notes = _load(request["text"], request["folder"])
    return {
        "version": _library("baselib").__version__,
        "inputs": sorted(
            {
                *model.REQUIRES_RUPTURE_PARAMETERS,
                *model.REQUIRES_DISTANCES,
                *model.REQUIRES_SITES_PARAMETERS,
            }
        ),
        "deviations": sorted(model.DEFINED_FOR_STANDARD_DEVIATION_TYPES),
        "measures": sorted(imt.__name__ for imt in model.DEFINED_FOR_INTENSITY_MEASURE_TYPES),
        "notes": notes,
    }


def _predict(request: dict[str, Any], arrays: dict[str, Any]) -> Any:
    """Return ln median, σ, τ and φ, as (4, IMT, ground, row).

    Each magnitude has a call of its own, as in the engine: some models count on that.
    """
    model, _ = _load(request["text"], request["folder"])
    imts, grounds = request["imts"], request["grounds"]
    magnitudes, group = np.unique(arrays["mag"].round(2), return_inverse=True)
    maker = _library("hazardlib.contexts").simple_cmaker(
        [model], imts, mags=[f"{magnitude:.2f}" for magnitude in magnitudes]
    )
    values = np.empty((4, len(imts), len(grounds), len(group)))
    for index in range(len(magnitudes)):
        rows = np.flatnonzero(group == index)
        context = maker.new_ctx(len(grounds) * len(rows))
        context["rrup"] = np.nan  # a context always has one; it must not pass for 0 km
        for name, column in arrays.items():
            context[name] = np.tile(column[rows], len(grounds))
        for name in grounds[0]:
            context[name] = np.repeat([ground[name] for ground in grounds], len(rows))
        answer = maker.get_mean_stds([context], split_by_mag=False)
        values[..., rows] = np.reshape(answer, (4, len(imts), len(grounds), len(rows)))
    return values


def _fails(request: dict[str, Any], arrays: dict[str, Any]) -> bool:
    try:
        _predict(request, arrays)
    except Exception:
        return True
    return False


def _lacking_imts(request: dict[str, Any], arrays: dict[str, Any], error: Exception) -> list[str]:
    """Return the IMTs that are the cause of a failure. If all fail, the cause may be another."""
    imts = request.get("imts", [])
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
        return pack_message({}, {"values": _predict(request, arrays)})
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
