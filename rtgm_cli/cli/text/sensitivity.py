"""How the maps move with each setting, as text."""

from collections.abc import Iterator

from rtgm_cli.cli.text.terminal import format_table, percent_change
from rtgm_cli.editions.product import MapKey
from rtgm_cli.editions.ratios import Spread
from rtgm_cli.review.sensitivity.risk_maps import SCORES
from rtgm_cli.review.sensitivity.study import Study


def describe_study(study: Study) -> Iterator[str]:
    if study.buildings:
        yield "The median over the map. The rate is that of collapse, and PMF_R for the first span."
        yield _risk_table(study)
    else:
        yield "Ratio to the base case: the median over the map (least to greatest)."
        yield from _ratio_tables(study)
    yield _swing_table(study)


def _risk_table(study: Study) -> str:
    layers, rows = study.base.layers, []
    for building in study.buildings:
        cases = [case for case in study.cases if building in case.buildings]
        for site_class in study.base.axes["site_class"].labels:
            keys = [MapKey(name, (site_class, building)) for name in layers]
            for case in (None, *cases):
                values = (_risk(key.layer, study.medians.get((case, key))) for key in keys)
                rows.append([building, site_class or "-", case.label if case else "base", *values])
    return format_table(["building", "class", "case", *layers], rows)


def _risk(layer: str, value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.2e}" if layer.startswith("annual") else f"{value:.3f}"


def _ratio_tables(study: Study) -> Iterator[str]:
    """Yield a table for each set of layers that share their axes."""
    layers = study.base.layers
    for axes in dict.fromkeys(layer.axes for layer in layers.values()):
        names = [name for name in layers if layers[name].axes == axes]
        rows: dict[tuple[str, ...], dict[str, str]] = {}
        for case in study.cases:
            for key, change in study.of(case):
                if key.layer in names:
                    start = (case.label, *(label or "-" for label in key.labels))
                    rows.setdefault(start, {})[key.layer] = _ratios(change.spread)
        header = ["case", *("IMT" if axis == "period" else "class" for axis in axes), *names]
        lines = [[*start, *(row.get(name, "-") for name in names)] for start, row in rows.items()]
        yield format_table(header, lines)


def _ratios(spread: Spread | None) -> str:
    if spread is None:
        return "no data"
    return f"{spread.median:.3f} ({spread.least:.3f} to {spread.most:.3f})"


def _swing_table(study: Study) -> str:
    rows = [
        [
            *filter(None, [building]),
            layer,
            found.key,
            f"{found.swing:.3f}" if layer in SCORES else f"{100 * found.swing:.2f}%",
            "; ".join(f"{bar.value}: {_change(layer, bar.mean)}" for bar in found.bars),
        ]
        for building in study.buildings or [None]
        for layer in study.base.layers
        for found in study.swings(layer, building)
    ]
    header = ["layer", "setting", "swing", "mean change"]
    return format_table(["building", *header] if study.buildings else header, rows)


def _change(layer: str, mean: float) -> str:
    return f"{mean:+.3f}" if layer in SCORES else percent_change(mean)
