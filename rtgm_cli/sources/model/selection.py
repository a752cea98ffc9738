"""Which of a model's sources count: the config's `skip`, and the keys of a job that choose."""

import logging
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from rtgm_cli.sources.model.nrml import NrmlElement
from rtgm_cli.sources.model.reading import ModelReading

_log = logging.getLogger(__name__)
_PART = re.compile(r"(?<=.)(?::\d+)+$")  # the end of an id, by OpenQuake's convention


def whole_id(stated: str) -> str:
    """Return `big` for the part `big:1`."""
    return _PART.sub("", stated)


@dataclass
class SourceSelection:
    """Chooses sources, and notes their ids and regions to report a name that matches none."""

    skip: Collection[str] = ()
    prefixes: tuple[str, ...] = ()  # source_id: only ids that start with one of these count
    tags: Collection[str] = ()  # source_nodes: only these kinds of source count
    discarded: Collection[str] = ()  # discard_trts: tectonic regions
    ids: set[str] = field(default_factory=set)  # of all that it met, whole and in parts
    regions: set[str] = field(default_factory=set)

    def keeps(self, source: NrmlElement, group_region: str) -> bool:
        stated_id = source.attributes.get("id", "").strip()
        region = source.attributes.get("tectonicRegion", "").strip() or group_region
        names = {stated_id, whole_id(stated_id)}
        self.ids |= names
        self.regions.add(region)
        return (
            names.isdisjoint(self.skip)
            and stated_id.startswith(self.prefixes or "")
            and (not self.tags or source.tag in self.tags)
            and region not in self.discarded
        )

    def report(self, job: Path, reading: ModelReading) -> None:
        """Say where the job's names choose nothing, or more than they seem to."""
        for region in (region for region in self.discarded if region not in self.regions):
            reading.leave(job, "region", region, "discard_trts has it, but no source is there")
        for prefix in self.prefixes:
            chosen = {whole_id(name) for name in self.ids if name.startswith(prefix)}
            if not chosen:
                reading.leave(job, "source_id", prefix, "no source has such an id")
            elif others := chosen - {*map(whole_id, self.prefixes)}:
                _log.warning(
                    f"{job}: as in OpenQuake, source_id keeps every id that starts with "
                    f"'{prefix}', such as '{min(others)}'."
                )
