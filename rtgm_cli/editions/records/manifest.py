"""`manifest.json`: what an edition was made from, and the checksum of every file in it."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from rtgm_cli.editions.product import FORMAT_VERSION
from rtgm_cli.editions.records.provenance import build_date, check_format_version, versions
from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.json_documents import LARGEST_JSON

MANIFEST = "manifest.json"


class DamagedManifestError(DataError):
    """A manifest that can vouch for nothing."""


def new_record(kind: str, **entries: Any) -> dict[str, Any]:
    """Return a manifest, all but its `outputs`."""
    created = {"created": date} if (date := build_date()) else {}
    start = {"format_version": FORMAT_VERSION, "product": kind}
    return {**start, **created, "versions": versions(), **entries}


def encode_manifest(record: Mapping[str, Any], outputs: Mapping[str, Mapping[str, Any]]) -> bytes:
    listed = [{"path": name, **outputs[name]} for name in sorted(outputs)]
    return (json.dumps({**record, "outputs": listed}, indent=1, allow_nan=False) + "\n").encode()


def read_manifest(path: Path, *, any_version: bool = False) -> dict[str, Any]:
    """Read a manifest whose outputs all lie inside its folder."""
    try:
        manifest = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DamagedManifestError(f"{path} is damaged: it is not JSON ({error}).") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not (any_version and version):
        check_format_version(version, path)
    outputs = manifest.get("outputs")
    if not (isinstance(outputs, list) and "product" in manifest and all(map(_is_sound, outputs))):
        raise DamagedManifestError(
            f"{path} is damaged: its list of outputs is not one that rtgm writes."
        )
    return dict(manifest)


def _is_sound(output: object) -> bool:
    if not (isinstance(output, dict) and {"path", "sha256", "bytes"} <= output.keys()):
        return False
    if not (isinstance(output["path"], str) and output["path"].isprintable()):
        return False
    path = PurePosixPath(output["path"])
    inside = not (path.is_absolute() or ".." in path.parts or {"\\", ":"} & set(output["path"]))
    return inside and bool(path.parts)


def edition_files(folder: Path) -> list[Path]:
    """Return the manifest in `folder` and the files that it lists; none unless rtgm wrote it."""
    path = folder / MANIFEST
    with suppress(OSError, DataError):
        if path.is_file() and path.stat().st_size <= LARGEST_JSON:
            outputs = read_manifest(path, any_version=True)["outputs"]
            return [path, *(folder / output["path"] for output in outputs)]
    return []
