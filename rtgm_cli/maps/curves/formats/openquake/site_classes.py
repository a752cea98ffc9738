"""An OpenQuake job with several Vs30 values repeats each site, as `0:BC`, `0:CD` and so on."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import DataError, shorten
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.prose.names import SITE_CLASS
from rtgm_cli.maps.curves.blocks import PendingBlock
from rtgm_cli.maps.curves.formats.openquake.comment import find_comment
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.wide_tables import WideTable, split_table

_CLASSED_ID = rf"[^:,;\s]+:({SITE_CLASS})"


def by_class(imt: Imt | None, table: WideTable, candidate: Candidate) -> list[Part]:
    """Return a part for each class in the ids of the sites, or else one for the whole table."""
    comment = find_comment(candidate)
    whole = Part(imt=imt, blocks=table.blocks, rates=table.axis.rates)
    whole = replace(whole, statistic=comment.statistic, run=comment.get("checksum"))
    column = table.dialect.find("custom_site_id")
    if column is None or not re.search(rf"{_CLASSED_ID}\b", candidate.text):
        return [whole]
    found = split_table(replace(table, name=None), {"id": column}, partial(_classed, whole))
    return [_checked(part, rows, candidate) for part, rows in found.items()]


def _checked(part: Part, rows: WideTable, candidate: Candidate) -> Part:
    """A label does not tell two Vs30 values of one class apart, and B takes in 1500 m/s."""
    file = candidate.file
    if rows.repeated:
        message = (
            f"{file} has the site {shorten(min(rows.repeated)[0])} more than once. OpenQuake gives "
            "one label to all the Vs30 values of a class, such as B to both 1080 and 1500 m/s. "
            "Read the datastore, calc_N.hdf5, which has the Vs30, or leave out this class with "
            "`site_classes`"
        )
        return replace(part, blocks=partial(_refuse, message))
    if part.site_class == "B" and candidate.hazard.vs30 is None:
        hint = "OpenQuake also labels 1500 m/s as B: check the job, or read its datastore"
        doubt = Leftover(file.path, str(file), "the unstated Vs30 of class", "B", hint)
        part = replace(part, leftovers=(doubt,))
    return replace(part, blocks=rows.blocks)


def _refuse(message: str) -> Iterator[PendingBlock]:
    """Fail when the curves are read, so that the file's other classes can still be mapped."""
    raise DataError(message)


def _classed(whole: Part, labels: Mapping[str, str], where: str) -> Part:
    match = re.fullmatch(_CLASSED_ID, labels["id"])
    if match is None:
        raise DataError(
            f"{where}: the site {shorten(labels['id'])} names no class, though others do, as in "
            "0:BC. Put the two kinds in separate files"
        )
    return replace(whole, site_class=match[1])
