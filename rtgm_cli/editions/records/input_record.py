"""What a manifest says of a run's inputs."""

from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rtgm_cli.config.loader import Config
from rtgm_cli.files.disk.checksums import Stamp, checksum
from rtgm_cli.files.disk.paths import relative_path
from rtgm_cli.files.leftovers import Leftover


def describe_inputs(
    config: Config,
    inputs: Mapping[Path, Stamp],
    leftovers: Iterable[Leftover],
    known: Mapping[Path, str] | None = None,
) -> dict[str, Any]:
    """Return the entries for the config, the files read, and what they left unused.

    `known` holds checksums that have already been taken, perhaps by a cluster's workers.
    """
    relative, accepted = partial(relative_path, start=config.folder), config.settings.accept_unused
    known = known or {}
    return {
        "config": config.resolved(),
        "inputs": [
            {"path": relative(path), "bytes": stamp.size}
            | {"sha256": known.get(path) or checksum(path)}
            for path, stamp in inputs.items()
        ],
        "unused": [
            {"path": relative(leftover.path), "kind": leftover.kind, "name": leftover.name}
            | {"accepted": leftover.is_among(accepted or ())}
            for leftover in leftovers
        ],
    }
