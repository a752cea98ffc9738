"""Fitted fragilities as JSON, or as a block to paste into a config."""

import statistics
from collections.abc import Iterator
from typing import Any

import yaml

from rtgm_cli.cli.text.terminal import format_table
from rtgm_cli.risk.fragility.fits import FittedBuilding, FittedState


def to_record(buildings: list[FittedBuilding], confidence: float) -> dict[str, Any]:
    """Describe the fits. The mean β is of each building's last state, as in Mallari and others."""
    return {
        "data": buildings[0].data,
        "confidence": confidence,
        "mean_beta": statistics.fmean(building.states[-1].fit.beta for building in buildings),
        "buildings": [
            {
                "name": building.name,
                "imt": str(building.imt) if building.imt else None,
                "damage_states": {
                    state.name: _describe(state, confidence) for state in building.states
                },
            }
            for building in buildings
        ],
    }


def describe_fits(record: dict[str, Any]) -> str:
    """The summary is a comment, so that all of the text is YAML."""
    comments = (f"# {line}".rstrip() for line in _summary(record))
    return "\n".join([*comments, *_config_block(record)])


def _describe(state: FittedState, confidence: float) -> dict[str, Any]:
    median_interval, beta_interval = state.fit.intervals(confidence)
    return {
        "median": state.fit.median,
        "beta": state.fit.beta,
        "median_interval": median_interval.tolist(),
        "beta_interval": beta_interval.tolist(),
        "analyses": state.analyses,
    }


def _summary(record: dict[str, Any]) -> Iterator[str]:
    def estimate(state: dict[str, Any], key: str) -> tuple[str, str]:
        low, high = state[f"{key}_interval"]
        return f"{state[key]:#.3g}", f"{low:#.3g} to {high:#.3g}"

    interval = f"{100 * record['confidence']:g}% interval"
    header = ("building", "state", "analyses", "median (g)", interval, "beta", interval)
    rows = []
    for building in record["buildings"]:
        for name, state in building["damage_states"].items():
            estimates = *estimate(state, "median"), *estimate(state, "beta")
            rows.append((building["name"], name, str(state["analyses"]), *estimates))
    yield f"Maximum-likelihood fits to {record['data']}"
    yield from format_table(header, rows, margin=len("# ")).splitlines()
    yield ""
    if (count := len(record["buildings"])) > 1:
        yield f"Mean beta of the last state of {count} buildings, to use as target.beta:"
        yield f"  target: {{beta: {record['mean_beta']:.3g}}}"
    yield "Each beta holds only the table's scatter, not modelling or design uncertainty."


def _config_block(record: dict[str, Any]) -> Iterator[str]:
    def quoted(name: str) -> str:
        listed = yaml.safe_dump([name], default_flow_style=True, allow_unicode=True, width=1 << 30)
        return listed[1:-2]

    yield "buildings:"
    for building in record["buildings"]:
        yield f"  - name: {quoted(building['name'])}"
        yield f"    imt: {building['imt'] or '   # fill in, such as SA(0.61), or give --imt'}"
        yield "    damage_states:"
        for name, state in building["damage_states"].items():
            curve = f"median: {state['median']:.4g}, beta: {state['beta']:.3g}"
            yield f"      {quoted(name)}: {{{curve}}}"
