"""What a set of maps holds, in words that need no seismology."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites

_RESERVED = re.compile(
    r"(?-i:CLASS|NAME)|(?:dimension|reference)_list|conventions|coordinates|featuretype"
    r"|external_variables|area_or_point|(?:tifftag|statistics|rtgm)_.*",
    re.IGNORECASE,
)
FORMAT_VERSION = 2  # of the NetCDF files and the manifest


@dataclass(frozen=True)
class LabelAxis:
    """A dimension other than the map's own, such as the site classes."""

    name: str
    long_name: str
    labels: tuple[str, ...]
    vs30: tuple[float | None, ...] | None = None  # on the axis of site classes

    @cached_property
    def slugs(self) -> tuple[str, ...]:
        """The labels as parts of file names: harmless, and distinct even if case is ignored."""
        if self.name == "period":
            return tuple(Imt.parse(label).slug for label in self.labels)
        return distinct_words(re.sub(r"[^\w.+-]", "_", label)[:40] for label in self.labels)


def distinct_words(words: Iterable[str]) -> tuple[str, ...]:
    """Number the words that repeat an earlier one."""
    taken: dict[str, str] = {}
    for word in words:
        spellings = itertools.chain([word], (f"{word}-{count}" for count in itertools.count(2)))
        spelling = next(spelt for spelt in spellings if spelt.casefold() not in taken)
        taken[spelling.casefold()] = spelling
    return tuple(taken.values())


@dataclass(frozen=True)
class Layer:
    """One quantity. In memory it is float with NaN for no data, unless it is made of `bits`."""

    name: str
    long_name: str
    units: str = ""  # "g", "1", or anything that UDUNITS reads; none for categories and bits
    axes: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()  # what the values 0, 1, 2 ... mean
    bits: tuple[str, ...] = ()  # what the bits 1, 2, 4 ... mean

    @property
    def is_ranked(self) -> bool:
        """Whether it has categories that rise or fall, as design categories and site classes do."""
        return bool(self.categories) and ("design_class" in self.axes or "_local" in self.name)

    @property
    def has_own_words(self) -> bool:
        """Whether its categories are rtgm's words. Others are the user's, and stay as typed."""
        return self.categories[:1] in (("probabilistic",), ("fail",), ("unchanged",))


@dataclass(frozen=True)
class MapKey:
    """Names one map: a layer, and a label on each of its axes."""

    layer: str
    labels: tuple[str, ...] = ()


Maps = list[tuple[MapKey, Array]]


@dataclass(frozen=True, kw_only=True)
class Product:
    """A set of maps on one raster, or at one list of sites."""

    kind: str  # the command that makes it
    support: Raster | Sites
    axes: Mapping[str, LabelAxis]
    layers: Mapping[str, Layer]
    attributes: Mapping[str, str]  # title, comment and the user's metadata
    # For sheets: the faults and the region as WKB, and what `Furnishings` reads.
    outlines: Mapping[str, bytes] = field(default_factory=dict)
    compressed: bool = True  # whether the NetCDF's layers of floats are deflated

    def keys(self, layers: Sequence[str] | None = None) -> Iterator[MapKey]:
        """Yield every map of some layers, or of all."""
        for name in self.layers if layers is None else layers:
            choices = (self.axes[axis].labels for axis in self.layers[name].axes)
            yield from (MapKey(name, labels) for labels in itertools.product(*choices))

    @property
    def tags(self) -> dict[str, str]:
        """The attributes, with `user_` before a name that HDF5, CF or GDAL would act on."""
        return {
            f"user_{name}" if _RESERVED.fullmatch(name) else name: text
            for name, text in self.attributes.items()
        }

    def labels(self, key: MapKey) -> dict[str, str]:
        """Return a map's label on each axis, by the axis's name."""
        return dict(zip(self.layers[key.layer].axes, key.labels, strict=True))

    def index(self, key: MapKey) -> tuple[int, ...]:
        return tuple(
            self.axes[axis].labels.index(label) for axis, label in self.labels(key).items()
        )

    def slice_index(self, key: MapKey) -> tuple[int, int]:
        """Return the indices of a key's site class and period, even if its name is no layer."""
        classes, periods = self.axes["site_class"].labels, self.axes["period"].labels
        site_class, imt = key.labels
        return classes.index(site_class), periods.index(imt)

    def file_stem(self, key: MapKey) -> str:
        """Return a name such as `mce_r_SA0P2_B`: the class comes last."""
        axes = self.layers[key.layer].axes
        slugs = [self.axes[axis].slugs[at] for axis, at in zip(axes, self.index(key), strict=True)]
        return "_".join(filter(None, [key.layer, *slugs[1:], *slugs[:1]]))

    def describe(self, key: MapKey) -> str:
        """Return words such as `site class B, SA(0.2)`."""
        return ", ".join(
            label if axis == "period" else f"{self.axes[axis].long_name} {label}"
            for axis, label in self.labels(key).items()
            if label
        )


def category_names(index: Floats | float, names: Sequence[str]) -> Array:
    """Return the name at each index; empty for NaN."""
    named: Array = np.array([*names, ""], object)[np.nan_to_num(index, nan=-1).astype(int)]
    return named
