"""The layers and axes of a map edition."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from rtgm_cli.codes.code import MAPPED_VALUE, Code
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.design_value import GOVERNED_BY, GOVERNING_SOURCE, objective_layer
from rtgm_cli.core.flags import BIT_LABELS
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import LabelAxis, Layer, MapKey, Maps
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator

SLICE_AXES = ("site_class", "period")


def map_axes(
    slices: Sequence[Slice], basis: DesignBasis | None, layers: Iterable[Layer]
) -> dict[str, LabelAxis]:
    vs30 = {of.site_class: of.vs30 for of in slices}
    imts = sorted({of.imt for of in slices})
    axes = {
        "site_class": LabelAxis("site_class", "site class", tuple(vs30), tuple(vs30.values())),
        "period": LabelAxis("period", "period", tuple(map(str, imts))),
    }
    if basis and any("design_class" in layer.axes for layer in layers):
        axes["design_class"] = LabelAxis("design_class", "site class", tuple(basis.classes))
    return axes


def motion_name(code: Code | None) -> str:
    """Return what `mce_r` is called in the middle of a sentence."""
    name = code.motion_name if code else "MCE_R"
    return f"the {name}" if name == MAPPED_VALUE else name


def in_words_of(layer: Layer, code: Code | None) -> Layer:
    """Return a layer whose description speaks of MCE_R, with the code's own word for that."""
    return replace(layer, long_name=layer.long_name.replace("MCE_R", motion_name(code)))


def slice_layers(settings: Settings, source_ids: Sequence[str] = ()) -> list[Layer]:
    """Return the layers that each slice has, in the order of the columns of `sites.csv`.

    `source_ids` are those of a run whose cap is by disaggregation.
    """
    code = settings.stated_code
    name, is_unnamed = motion_name(code), code and code.motion_name == MAPPED_VALUE
    has_minimum = code and any(mapped.minimum for mapped in code.quantities)
    governors = GOVERNED_BY if has_minimum else GOVERNED_BY[:-1]
    layers = [
        Layer("uhgm", "uniform-hazard ground motion", "g", SLICE_AXES),
        Layer("rtgm", "risk-targeted ground motion", "g", SLICE_AXES),
        Layer("c_r", "risk coefficient C_R", "1", SLICE_AXES),
        Layer("deterministic", "deterministic ground motion", "g", SLICE_AXES),
        Layer(
            "mce_r",
            "mapped ground motion" if is_unnamed else f"{name} ground motion",
            "g",
            SLICE_AXES,
        ),
        Layer("governed_by", f"what governs {name}", "", SLICE_AXES, categories=governors),
        Layer(
            "collapse_risk", f"annual collapse rate when designed to {name}", "year-1", SLICE_AXES
        ),
        Layer("flags", "quality flags", "", SLICE_AXES, bits=BIT_LABELS),
    ]
    if not settings.deterministic.has_motions:
        of_the_cap = ("deterministic", "governed_by", "collapse_risk")
        layers = [layer for layer in layers if layer.name not in of_the_cap]
    if source_ids:
        words = "source of the deterministic ground motion"
        layers.append(Layer(GOVERNING_SOURCE, words, "", SLICE_AXES, tuple(source_ids)))
    if names := [objective.name for objective in settings.objectives]:
        layers += [
            Layer(objective_layer(name), f"ground motion for objective {name}", "g", SLICE_AXES)
            for name in names
        ]
        layers += [
            Layer("rtgm_all", "ground motion that meets every objective", "g", SLICE_AXES),
            Layer(
                "governing_objective",
                "objective that governs",
                "",
                SLICE_AXES,
                ("collapse", *names),
            ),
        ]
    return layers


def design_layers(basis: DesignBasis | None) -> list[Layer]:
    """Return the design parameters that the input gives for at least one class."""
    if basis is None or not basis.classes:
        return []
    code, given = basis.code, basis.parameters
    layers = [
        Layer(
            name,
            f"{parameter.symbol}: {parameter.description}",
            parameter.units,
            () if parameter.role == "rock" else ("design_class",),
            categories=code.categories.order if code.categories and not parameter.units else (),
        )
        for name, parameter in code.parameters.items()
        if name in given
    ]
    why, bits = (
        "why a design parameter is missing or in doubt",
        tuple(flag.label for flag in code.flags),
    )
    return [*layers, Layer("design_flags", why, axes=("design_class",), bits=bits)]


def slice_maps(evaluator: Evaluator, of: Slice) -> Maps:
    return [(MapKey(name, of.labels), values) for name, values in evaluator.layers(of).items()]


def design_maps(evaluator: Evaluator, basis: DesignBasis, site_class: str) -> Maps:
    """Return one class's design parameters. Those on rock come with the first class."""
    on_rock = basis.code.names_of("rock")
    return [
        (MapKey(name, () if name in on_rock else (site_class,)), values)
        for name, values in evaluator.design(basis, site_class).items()
        if name not in on_rock or site_class == basis.classes[0]
    ]


def choose_layers(layers: Iterable[Layer], wanted: Sequence[str] | None) -> dict[str, Layer]:
    """Keep the layers of `output.layers`, in their usual order."""
    by_name = {layer.name: layer for layer in layers}
    for name in wanted or ():
        if name not in by_name:
            raise ConfigError(
                f"output.layers has '{name}', which this run does not make. "
                + suggest(name, by_name)
            )
    return {name: layer for name, layer in by_name.items() if wanted is None or name in wanted}
