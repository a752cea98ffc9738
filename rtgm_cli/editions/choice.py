"""The maps that --layer, --site-class and --imt choose."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.errors import checked_choices

CLASS_AXES = ("site_class", "design_class")


@dataclass(frozen=True, kw_only=True)
class Choice:
    """Which maps to take. An empty filter takes all, and spares a layer that lacks its axis."""

    layers: Sequence[str] = ()
    site_classes: Sequence[str] = ()
    imts: Sequence[str] = ()

    def maps(self, product: Product) -> list[MapKey]:
        return self.maps_of_each([product])[0]

    def maps_of_each(self, products: Sequence[Product]) -> list[list[MapKey]]:
        """Return the chosen maps of several products. A name need be in only one of them."""
        classes, periods = _labels(products, CLASS_AXES), _labels(products, ["period"])
        known = dict.fromkeys(name for product in products for name in product.layers)
        layers = checked_choices("--layer", self.layers, known)
        checked_choices("--site-class", self.site_classes, classes)
        checked_choices("--imt", self._imt_labels, periods)
        return [self._admitted(product, layers) for product in products]

    def admits(self, product: Product, key: MapKey) -> bool:
        """Say whether a map is of a chosen class and IMT, whatever its layer."""
        wanted = {"period": self._imt_labels, **dict.fromkeys(CLASS_AXES, self.site_classes)}
        labels = product.labels(key).items()
        return all(label in wanted[axis] for axis, label in labels if wanted.get(axis))

    def _admitted(self, product: Product, layers: Sequence[str]) -> list[MapKey]:
        keys = product.keys([name for name in layers if name in product.layers])
        return [key for key in keys if self.admits(product, key)]

    @property
    def _imt_labels(self) -> list[str]:
        return [str(Imt.find(text) or text) for text in self.imts]


def _labels(products: Sequence[Product], names: Sequence[str]) -> list[str]:
    axes = (product.axes[name] for product in products for name in names if name in product.axes)
    return [label for axis in axes for label in axis.labels if label]
