"""OpenQuake's two logic trees, reduced to what a mean of rates needs."""

import ast
import itertools
import json
import math
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.magnitudes import MagnitudeRates
from rtgm_cli.errors import DataError, collecting, try_all
from rtgm_cli.sources.model.mean_rates import BranchSet, LineChange, Route, chance_of
from rtgm_cli.sources.model.nrml import SHARE, SUMS_TO_ONE, Bounds, NrmlElement
from rtgm_cli.sources.model.nrml_magnitudes import read_distribution
from rtgm_cli.sources.model.reading import ModelReading

# The fields of a Gutenberg-Richter line that each type of branch lists.
_LINE_BRANCHES = {
    "abGRAbsolute": ("a", "b"),
    "abMaxMagAbsolute": ("a", "b", "greatest"),
    "bGRAbsolute": ("b",),
    "maxMagGRAbsolute": ("greatest",),
    "bGRRelative": ("b",),
    "maxMagGRRelative": ("greatest",),
    "maxMagGRRelativeNoMoBalance": ("greatest",),
}
_CHANGES = (*_LINE_BRANCHES, "incrementalMFDAbsolute")
_MOST_ROUTES = 200  # to one set


@dataclass(frozen=True)
class ModelBranch:
    """A ground-motion model as a tree or a config names it."""

    text: str
    weight: float
    place: str
    folder: Path  # what a path in the text is relative to
    only: tuple[float, ...] = ()  # the periods at which it has this weight; with none, all
    left_out: tuple[float, ...] = ()  # the periods that have weights of their own

    def serves(self, period: float) -> bool:
        return period in self.only if self.only else period not in self.left_out


@dataclass(frozen=True, eq=False)
class WeightedFile:
    """A file of sources, and the probability that the true model includes it."""

    path: Path
    weight: float
    place: str
    routes: tuple[Route, ...] = ({},)  # to the branches that name it

    def goes_with(self, other: "WeightedFile") -> bool:
        """Whether one model can include both. Otherwise they are alternatives."""
        return any(
            all(mine[number] & theirs[number] for number in mine.keys() & theirs.keys())
            for mine, theirs in itertools.product(self.routes, other.routes)
        )


def counted_together(files: Sequence[WeightedFile]) -> Iterator[tuple[int, int]]:
    """For each file that one model can include with an earlier one, yield the indices of the two.

    Thousands of files may be alternatives in one set. That shows without comparing every pair.
    """
    earlier: dict[int, set[int]] = {}  # the branches taken in each set that all routes so far pass
    for index, file in enumerate(files):
        if not all(
            any(earlier[number].isdisjoint(route[number]) for number in earlier.keys() & route)
            for route in file.routes
        ):
            pairs = ((other, index) for other in range(index) if files[other].goes_with(file))
            yield from itertools.islice(pairs, 1)
        if not index:
            earlier = {number: set() for number in file.routes[0]}
        for route in file.routes:
            earlier = {number: earlier[number] for number in earlier.keys() & route}
            for number, taken in earlier.items():
                taken.update(route[number])


class _Branch(NamedTuple):
    order: int  # of its set in the file
    set_number: int
    position: int  # in its set


def read_source_tree(
    path: Path, reading: ModelReading, named_at: str
) -> tuple[list[WeightedFile], dict[int, BranchSet]]:
    """Return the files of the `sourceModel` and `extendModel` branches, and every set by number.

    A set that follows branches of several others is there once for each route to it.
    """
    sets: dict[int, BranchSet] = {}
    mentions: dict[str, list[WeightedFile]] = defaultdict(list)
    by_id: dict[str, list[_Branch]] = defaultdict(list)
    for order, element in enumerate(_branch_sets(path, reading, named_at)):
        with collecting(reading.problems):
            kind = element.word("uncertaintyType")
            if kind not in (("extendModel", *_CHANGES) if order else ("sourceModel",)):
                late = " after the first set" if kind == "sourceModel" else ""
                reading.refuse(element.place, f"branches of the type '{kind}'{late}")
                continue
            if element.attributes.get("applyToSources", "all").strip() == "":
                reading.leave(path, "set", element.place, "its applyToSources names no source")
                continue
            routes = _routes_to(element, by_id, sets)
            names, weights, models = zip(*_branches(element), strict=True)
            copies = range(len(sets), len(sets) + len(routes))
            for number, route in zip(copies, routes, strict=True):
                sets[number] = BranchSet(number, element.place, route, weights)
                for index, name in enumerate(names):
                    by_id[name].append(_Branch(order, number, index))
            if kind in _CHANGES:
                ids = frozenset(element.word("applyToSources", "").split())
                region = element.word("applyToTectonicRegionType", "")
                changes = tuple(_change(kind, model) for model in models)
                for number in copies:
                    sets[number] = replace(sets[number], ids=ids, region=region, changes=changes)
            else:
                for mention in _mentions(models, copies, sets, path.parent):
                    mentions[os.path.realpath(mention.path)].append(mention)
            reading.check_all_read(element)
    return try_all(_joined, mentions.values(), reading.problems), sets


def _mentions(
    models: Sequence[NrmlElement], copies: range, sets: Mapping[int, BranchSet], folder: Path
) -> Iterator[WeightedFile]:
    """Yield each file that a set's branches name, once for each route to the set."""
    for number, (index, model) in itertools.product(copies, enumerate(models)):
        if not (model.text or number):
            raise model.error("<uncertaintyModel> names no file")
        taken = {**sets[number].route, number: frozenset({index})}
        if weight := chance_of(sets, taken):
            for file in _named_files(model, folder):
                yield WeightedFile(file, weight, model.place, (taken,))


def _change(kind: str, model: NrmlElement) -> LineChange | MagnitudeRates:
    if kind not in _LINE_BRANCHES:
        listed = read_distribution(model)
        if not isinstance(listed, MagnitudeRates):
            raise model.error(f"a branch of the type '{kind}' needs <incrementalMFD>")
        return listed
    names, words = _LINE_BRANCHES[kind], model.text.split()
    if len(words) != len(names):
        wanted = ", ".join(names).replace("greatest", "maxMag")
        raise model.error(f"a branch of the type '{kind}' must give just these numbers: {wanted}")
    numbers = (Bounds(-30, 30).parse(word, model.place, "a branch's value") for word in words)
    values = dict(zip(names, numbers, strict=True))
    return LineChange(
        values, is_relative="Relative" in kind, keeps_moment=kind.endswith("Relative")
    )


def _joined(mentions: list[WeightedFile]) -> WeightedFile:
    """Return a file once, with the weights of all the branches that name it."""
    for _, index in counted_together(mentions):
        raise DataError(
            f"{mentions[index].place}: {mentions[index].path.name} is already in this branch's "
            "model, so its sources would count twice. Remove one."
        )
    routes = tuple(route for mention in mentions for route in mention.routes)
    return replace(mentions[0], weight=sum(mention.weight for mention in mentions), routes=routes)


def _named_files(model: NrmlElement, folder: Path) -> list[Path]:
    """Spaces part the names, unless the whole text names a file."""
    text = model.text.replace("\\", "/")
    whole = len(text) < 250 and (folder / text).is_file()
    return [folder / name for name in ([text] if whole else text.split())]


def _routes_to(
    element: NrmlElement, by_id: Mapping[str, list[_Branch]], sets: Mapping[int, BranchSet]
) -> list[Route]:
    """Return the ways to a set. An id means a branch of the last set with them all, or with it."""
    names = sorted(set(element.word("applyToBranches", "ALL").split()))
    if names == ["ALL"]:
        return [{}]
    for name in (name for name in names if name not in by_id):
        raise element.error(f"applyToBranches names '{name}', which is in no earlier set")
    orders = [{branch.order for branch in by_id[name]} for name in names]
    shared, taken = set.intersection(*orders), defaultdict(set)
    for name, of_name in zip(names, orders, strict=True):
        for branch in (branch for branch in by_id[name] if branch.order == max(shared or of_name)):
            taken[branch.set_number].add(branch.position)
    if len(taken) > _MOST_ROUTES:
        raise element.error(f"applyToBranches leads here by over {_MOST_ROUTES} routes")
    routes = [{**sets[number].route, number: frozenset(taken[number])} for number in sorted(taken)]
    if any(chance_of(sets, *pair) for pair in itertools.combinations(routes, 2)):
        raise element.error("applyToBranches names two branches of one path. Keep the later one")
    return [  # without the sets that leave no choice, so that a long chain has short routes
        {number: some for number, some in route.items() if len(some) < len(sets[number].weights)}
        for route in routes
    ]


def read_model_tree(
    path: Path, reading: ModelReading, named_at: str
) -> dict[str, list[ModelBranch]]:
    """Return the ground-motion models of each tectonic region."""
    regions: dict[str, list[ModelBranch]] = {}
    for branch_set in _branch_sets(path, reading, named_at):
        with collecting(reading.problems):
            if (kind := branch_set.word("uncertaintyType")) != "gmpeModel":
                reading.refuse(branch_set.place, f"branches of the type '{kind}' in this tree")
                continue
            region = branch_set.word("applyToTectonicRegionType")
            if region in regions:
                raise branch_set.error(f"an earlier set is for '{region}' too. Join them")
            regions[region] = []  # so that a fault in the set is not also reported as its absence
            regions[region] = list(_model_branches(branch_set, path.parent))
            reading.check_all_read(branch_set)
    return regions


def _model_branches(branch_set: NrmlElement, folder: Path) -> Iterator[ModelBranch]:
    """Yield a branch once for each weight that it has. The weights of an IMT may all be 0."""
    listed = (child for child in branch_set.children if child.tag == "logicTreeBranch")
    by_period = list(map(_weights_by_period, listed))
    pairs = list(zip(_branches(branch_set), by_period, strict=True))
    for period in {period for _, stated in pairs for period in stated}:
        total = math.fsum(stated.get(period, weight) for (_, weight, _), stated in pairs)
        if total and abs(total - 1) > SUMS_TO_ONE:
            raise branch_set.error(f"the weights of {Imt(period)} add up to {total:g}. Make that 1")
    for (_, usual, model), stated in pairs:
        others = {period: weight for period, weight in sorted(stated.items()) if weight != usual}
        branch = ModelBranch(_model_text(model), usual, model.place, folder)
        if usual:
            yield replace(branch, left_out=tuple(others))
        for weight in sorted(set(others.values()) - {0}):
            only = tuple(period for period in others if others[period] == weight)
            yield replace(branch, weight=weight, only=only)


def _weights_by_period(branch: NrmlElement) -> dict[float, float]:
    """Take a branch's weights for PGA and SA. Those for other measures bear on nothing here."""
    weights = {}
    for stated in [child for child in branch.children if "imt" in child.attributes]:
        branch.children.remove(stated)
        if imt := Imt.find(name := stated.word("imt")):
            weights[imt.period] = SHARE.parse(stated.text, stated.place, "the weight")
        elif re.match(r"(?i)sa\b|pga", name):
            raise stated.error(f"imt is '{name}'. Write it like PGA or SA(1.0)")
    return weights


def _model_text(model: NrmlElement) -> str:
    """Older trees give a model's arguments as attributes, and newer ones as lines of its text."""
    lines = [line.strip() for line in model.text.splitlines() if line.strip()]
    if not lines:
        raise model.error("<uncertaintyModel> names no model")
    if model.attributes and not lines[0].startswith("["):
        lines[0] = f"[{lines[0]}]"
    for name in list(model.attributes):
        value = _argument(model.word(name, ""))
        lines.append(f"{name} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines)


def _argument(text: str) -> object:
    """An attribute is a number, a truth or a list if Python reads it so. Thus "01" is text."""
    try:
        value = ast.literal_eval({"true": "True", "false": "False"}.get(text, text))
        json.dumps(value)
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return text
    return value if isinstance(value, int | float | list) else text


def _branch_sets(path: Path, reading: ModelReading, named_at: str) -> list[NrmlElement]:
    tree = reading.nrml(path, "logicTree", named_at)
    found = []
    for child in tree.some("logicTreeBranchingLevel", "logicTreeBranchSet"):
        found += [child] if child.tag == "logicTreeBranchSet" else child.some("logicTreeBranchSet")
    for parent in (
        element for element in (tree, *tree.taken) if element.tag != "logicTreeBranchSet"
    ):
        for stray in parent.children:
            reading.unknown(path, stray.place, "element", stray.tag)
        for name in (name for name in parent.attributes if not name.endswith("ID")):
            reading.unknown(path, parent.place, "attribute", name)
    for branch_set in found:
        branch_set.word("branchSetID", "")
    return found


def _branches(branch_set: NrmlElement) -> list[tuple[str, float, NrmlElement]]:
    """Return the id, weight and <uncertaintyModel> of each branch."""

    def read(branch: NrmlElement) -> tuple[str, float, NrmlElement]:
        weight = branch.value("uncertaintyWeight", SHARE)
        return branch.word("branchID", ""), weight, branch.one("uncertaintyModel")

    found = try_all(read, branch_set.some("logicTreeBranch"))
    total = math.fsum(weight for _, weight, _ in found)
    if abs(total - 1) > SUMS_TO_ONE:
        raise branch_set.error(f"the weights of this set add up to {total:g}. Make that 1")
    return [(name, weight / total, model) for name, weight, model in found]
