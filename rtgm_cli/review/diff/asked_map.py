"""The one map of an edition that a plain raster or table is set beside."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rtgm_cli.codes.asce7_22 import ONE_SECOND, SHORT
from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.choice import CLASS_AXES, Choice
from rtgm_cli.editions.product import Layer, MapKey, Product
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.measures import measures_in
from rtgm_cli.maps.values import layers as map_layers
from rtgm_cli.maps.values.local_class import local_layers
from rtgm_cli.maps.values.stored_run import StoredRun

_MAPPED = {"ss": SHORT, "s1": ONE_SECOND}  # the names that codes give to their two maps
_LETTERS = "AB|BC|CD|DE|[A-F]"
_CLASS = re.compile(rf"(?:(?i:class)[ _]?|_(?=[A-F]+$))({_LETTERS})(?![^\W_])")
_ROCK = {"B", "BC"}  # codes have called rock of 760 m/s by both names


@dataclass(frozen=True)
class AskedMap:
    """What `--layer`, `--imt` and `--site-class` say that the old values are."""

    product: Product  # with every layer that the run can give, stored or not
    key: MapKey
    layer_names: tuple[str, ...]  # of every layer, even those of categories and flags
    mapped: Mapping[str, Imt] = field(default_factory=dict)  # the code's layers on rock

    @classmethod
    def of(cls, run: StoredRun, choice: Choice) -> "AskedMap":
        layers = map_layers.slice_layers(run.settings) + map_layers.design_layers(run.basis)
        layers += local_layers((), run.basis)
        product = replace(
            run.edition.product,
            axes=map_layers.map_axes(run.slices, run.basis, layers),
            layers={layer.name: layer for layer in layers if layer.units},
        )
        if len(choice.layers) != 1:
            raise ConfigError(
                "A plain raster or table is one map of one quantity. Say which with one --layer "
                f"of: {', '.join(product.layers)}."
            )
        keys = choice.maps(product)
        mapped = {name: of.imt for name, of in run.basis.rock_slices.items()} if run.basis else {}
        _require_one(product, keys, choice, mapped)
        return cls(product, keys[0], tuple(layer.name for layer in layers), mapped)

    @property
    def layer(self) -> Layer:
        return self.product.layers[self.key.layer]

    @property
    def imt(self) -> Imt | None:
        label = self.product.labels(self.key).get("period")
        return Imt.parse(label) if label else self.mapped.get(self.key.layer)

    @property
    def site_class(self) -> str:
        """The map's site class. It is empty if the map has none, or follows each position's own."""
        labels = self.product.labels(self.key)
        return next((labels[axis] for axis in CLASS_AXES if axis in labels), "")

    @property
    def is_local(self) -> bool:
        return self.key.layer.endswith("_local")

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.key.layer, self.product.describe(self.key)]))

    def is_contradicted_by(self, name: str) -> bool:
        """Say whether a name, such as `PGA class B`, is plainly that of another map."""
        imts, classes = named_measures(name), _CLASS.findall(name)
        alike = _ROCK if self.site_class in _ROCK else {self.site_class}
        other_class = re.fullmatch(_LETTERS, self.site_class) and classes and not alike & {*classes}
        return bool(other_class or (self.imt and imts and self.imt not in imts))

    def at_nodes(self, run: StoredRun, lon: Floats, lat: Floats) -> Array:
        """Return the map at the edition's own nodes, even if `output.layers` left it out."""
        if self.key.layer in run.edition.product.layers:
            return run.edition.read(self.key).ravel()
        if self.is_local:
            raise ConfigError(
                f"{run.edition.path} has no map of {self.key.layer}, which needs `vs30`. Choose "
                "another --layer, or give a table of places that have a vs30 or a site_class."
            )
        evaluator, layers = run.evaluator(lon, lat), {}
        if run.basis and self.layer.axes != map_layers.SLICE_AXES:
            layers = evaluator.design(run.basis, (self.key.labels or run.basis.classes)[0])
        elif found := [part for part in run.slices if part.labels == self.key.labels]:
            layers = evaluator.layers(found[0])
        return layers.get(self.key.layer, np.full(len(lon), np.nan))


def named_measures(name: str) -> set[Imt | None]:
    """Return the measures in a name. Ss and S1 count, and so does a bare period such as `0.2s`."""
    words = re.split(r"[\W_]+", name.lower())
    named = {*measures_in(name).values(), *(_MAPPED[word] for word in words if word in _MAPPED)}
    periods = re.findall(r"(?<![\w.])\d+(?:\.\d+)? ?s(?:ec)?(?![^\W_])", name.replace("_", " "))
    return named | set(map(Imt.find, periods))


def _require_one(
    product: Product, keys: list[MapKey], choice: Choice, mapped: Mapping[str, Imt]
) -> None:
    (name,) = choice.layers
    if not keys:
        raise ConfigError(f"The edition has no {name} for that --site-class.")
    axes = product.layers[name].axes
    options = {"period": "--imt", **dict.fromkeys(CLASS_AXES, "--site-class")}
    if choice.imts and "period" not in axes and name not in mapped:
        raise ConfigError(f"{name} does not depend on --imt. Leave that out.")
    if choice.imts and name in mapped and {*map(Imt.find, choice.imts)} != {mapped[name]}:
        raise ConfigError(f"{name} is always at {mapped[name]}. Leave --imt out.")
    if choice.site_classes and not set(axes) & set(CLASS_AXES):
        raise ConfigError(f"{name} does not depend on --site-class. Leave that out.")
    labels = zip(axes, zip(*(key.labels for key in keys), strict=True), strict=True)
    open_choices = [
        f"one {options[axis]} of {', '.join(dict.fromkeys(names))}"
        for axis, names in labels
        if len(set(names)) > 1
    ]
    if open_choices:
        raise ConfigError(
            f"The edition has {len(keys)} maps of {name}. Say which the old one matches, with "
            f"{' and '.join(open_choices)}."
        )
