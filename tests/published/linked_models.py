"""Every model of an OpenQuake, through the link, beside that engine's own chances of exceedance.

    python -m tests.published.linked_models PYTHON

takes a few minutes, and writes the outcome to `linked_figures.json` for the verification page.
"""

import json
import logging
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

from rtgm_cli.errors import RtgmError
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.openquake import linking, process, trials

FIGURES = Path(__file__).with_name("linked_figures.json")
_LIST = "from openquake.hazardlib import valid; print(*sorted(valid.registry))"
_REFUSALS = {
    "cannot make it": "Refused: OpenQuake cannot make it from its name alone",
    "rtgm needs horizontal": "Refused: it predicts vertical motion, or a ratio",
    "which rtgm does not have": "Refused: it needs an input that rtgm does not have",
    "no total standard deviation": "Refused: it has no total σ",
    "gives neither PGA nor SA": "Refused: it gives neither PGA nor SA",
    r"fails in OpenQuake|gives ln\(median\)": "Refused: it fails in OpenQuake, or gives no σ",
    "neither lognormal": "Refused: its chances differ from OpenQuake's",
}


def outcome(name, python):
    """Return what becomes of a model, and its worst difference or the message that refuses it."""
    differences, measure = [], trials.worst_difference
    trials.worst_difference = lambda *asked: differences.append(measure(*asked)) or differences[-1]
    try:
        model = find_model(f"openquake:{name}", openquake=python)
    except RtgmError as error:
        kinds = (kind for words, kind in _REFUSALS.items() if re.search(words, str(error)))
        return next(kinds, "Refused: another reason"), str(error)
    finally:
        trials.worst_difference = measure
    if not differences:
        return "Accepted with a warning that it could not be compared", ""
    kind = "a mixture" if len(model.members) > 1 else "one lognormal"
    return f"Agrees within {linking.TOLERANCE:.0%}, as {kind}", max(differences)


def sweep(python):
    environment = os.environ | process._ENVIRONMENT
    names = subprocess.check_output([python, "-c", _LIST], env=environment, text=True).split()
    outcomes = {}
    for name in names:
        outcomes[name] = outcome(name, python)
        print(name, *outcomes[name], sep="\t", flush=True)  # noqa: T201
    worst = max(found for _, found in outcomes.values() if isinstance(found, float))
    counts = Counter(kind for kind, _ in outcomes.values())
    return {"counts": dict(sorted(counts.items())), "worst": float(f"{worst:.1g}")}


def figures():
    return json.loads(FIGURES.read_text("utf-8"))


def table_lines():
    return [(kind, str(count)) for kind, count in figures()["counts"].items()]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    found = sweep(Path(sys.argv[1]))
    FIGURES.write_text(json.dumps(found, indent=2, ensure_ascii=False) + "\n", "utf-8")
