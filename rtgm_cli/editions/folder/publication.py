"""Publishing an edition: lock its folder, stage every file, check, and only then swap."""

import hashlib
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtgm_cli.editions.folder.folder_lock import LOCK, FolderLock
from rtgm_cli.editions.folder.sidecars import DISPLAY_SUFFIXES, find_sidecars
from rtgm_cli.editions.folder.swap import Swap
from rtgm_cli.editions.records.manifest import (
    MANIFEST,
    edition_files,
    encode_manifest,
    read_manifest,
)
from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.checksums import Stamp, read_checksum, stamp
from rtgm_cli.files.disk.paths import file_identities
from rtgm_cli.files.disk.writing import NO_ROOM, naming_output, noting_path, sync, write_failure

_STATE = ".rtgm"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Published:
    """An edition that is in place."""

    folder: Path
    files: list[str]
    record: Mapping[str, Any]  # the manifest, less its outputs


@contextmanager
def publishing(folder: Path, kind: str, inputs: Mapping[Path, Stamp]) -> Iterator["Publication"]:
    """Take `folder` for one run. Unless `Publication.publish` is reached, it is left as it was.

    `kind` names the command, and `inputs` holds each input's stamp from before it was read.
    """
    build_date()  # a wrong one should fail now, not after the work
    state = folder / _STATE
    with naming_output(folder):
        created = [path for path in (state, folder, *folder.parents) if not path.exists()]
        state.mkdir(parents=True, exist_ok=True)
    lock = FolderLock(folder, state)
    # A folder of its own, so that a run that has lost its turn cannot touch the next one's files.
    swap = Swap(folder, state / f"work-{lock.token}")
    ours = False
    try:
        with lock.held(), _naming_failures(folder, swap.staged, lock):
            ours = True
            for unfinished in list(state.glob("work*")):
                Swap(folder, unfinished).settle()
            try:
                yield Publication(folder, kind, inputs, swap, lock)
            finally:
                swap.settle()
    finally:
        if ours and created:
            _remove_if_empty(created, state / LOCK)


@contextmanager
def _naming_failures(folder: Path, staged: Path, lock: FolderLock) -> Iterator[None]:
    """Whichever writer fails, name its file as the user will know it, or else the folder."""
    try:
        yield
    except OSError as error:
        _check_turn(folder, lock)
        path, staged = Path(str(error.filename or "")).absolute(), staged.absolute()
        if path.is_relative_to(staged):
            raise write_failure(folder / path.relative_to(staged), error) from None
        if error.errno in NO_ROOM or path.is_relative_to(staged.parent):
            raise write_failure(folder, error) from None
        raise


def _check_turn(folder: Path, lock: FolderLock) -> None:
    if not lock.is_ours():
        raise DataError(
            f"this run has lost its lock on {folder}, so it published nothing. Another run may "
            "have taken over while it was suspended. Run again."
        )


def _remove_if_empty(folders: Iterable[Path], lock: Path) -> None:
    with suppress(OSError):
        if [*lock.parent.iterdir()] == [lock] and not (lock.parents[1] / MANIFEST).exists():
            lock.unlink()
            for folder in folders:
                folder.rmdir()


class Publication:
    """An edition being staged. Files go under `staged`; `scratch` is thrown away."""

    def __init__(
        self, folder: Path, kind: str, inputs: Mapping[Path, Stamp], swap: Swap, lock: FolderLock
    ) -> None:
        self.folder, self.staged, self.scratch = folder, swap.staged, swap.staged.parent / "scratch"
        self.state = folder / _STATE  # outlives the run, but is no part of the edition
        self._inputs, self._swap, self._lock = inputs, swap, lock
        self._input_identities = file_identities(inputs)
        # A copy, so that the files are still known after `rm manifest.json` to force a rebuild.
        self._copy = self.state / "published.json"
        self._earlier = self._earlier_files(kind)
        self._checksums: dict[str, str] = {}
        self.staged.mkdir(parents=True)
        self.scratch.mkdir()

    def add(self, name: str, content: bytes) -> None:
        """Stage a file from memory, on any thread. Others may be written straight to `staged`."""
        path = self.staged / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with noting_path(path):
            path.write_bytes(content)
        sync(path)
        self._checksums[name] = hashlib.sha256(content).hexdigest()

    def publish(self, record: Mapping[str, Any]) -> list[str]:
        """Make the staged files the edition, and return their names."""
        if notes := record.get("notes"):  # for the files that have no place for them
            self.add("notes.txt", "".join(f"{note['text']}\n" for note in notes).encode())
        paths = (path for path in self.staged.rglob("*") if path.is_file())
        names = sorted(path.relative_to(self.staged).as_posix() for path in paths)
        names = self._less_users_styles(names)
        manifest = encode_manifest(record, {name: self._describe(name) for name in names})
        self.add(MANIFEST, manifest)

        for name in names:
            self._check_room(name)
        check_unchanged(self._inputs)
        stale = [name for name in self._earlier.keys() - set(names) if self._may_remove(name)]
        _check_turn(self.folder, self._lock)
        self._swap.run(names, sorted({*stale, *self._sidecars([*names, *stale])}))
        with suppress(OSError):  # the edition stands without it
            (self.scratch / MANIFEST).write_bytes(manifest)
            (self.scratch / MANIFEST).replace(self._copy)
        return [*names, MANIFEST]

    def _less_users_styles(self, names: list[str]) -> list[str]:
        """Return the names less any style that a person has saved, as QGIS's "Save as Default"."""
        saved = [name for name in names if name.endswith(DISPLAY_SUFFIXES) and self._is_users(name)]
        if saved:
            _log.warning(
                "Kept your own %s%s, which may not suit the new values. Delete %s to get rtgm's.",
                self.folder / saved[0],
                f" and {len(saved) - 1:,} more like it" if len(saved) > 1 else "",
                "them" if len(saved) > 1 else "it",
            )
        return sorted(set(names) - set(saved))

    def _is_users(self, name: str) -> bool:
        path = self.folder / name
        if not path.is_file():
            return False
        return not (self._was_published(name) and read_checksum(path) in self._earlier.values())

    def _describe(self, name: str) -> dict[str, Any]:
        path = self.staged / name
        if name not in self._checksums:
            with ThreadPoolExecutor(1) as background:  # the disk works while the processor does
                synced = background.submit(sync, path)
                self._checksums[name] = read_checksum(path)
            synced.result()
        return {"bytes": path.stat().st_size, "sha256": self._checksums[name]}

    def _earlier_files(self, kind: str) -> dict[str, str]:
        """Return the checksums of the files that rtgm last published here."""
        path = self.folder / MANIFEST
        if not path.exists():
            path = self._copy
        if not path.exists():
            return {}
        try:
            manifest = read_manifest(path)
        except DataError as error:
            raise DataError(f"{error} Move it away, or choose another --output.") from None
        if manifest["product"] != kind and path != self._copy:
            raise DataError(
                f"{self.folder} holds the results of `rtgm {manifest['product']}`, which this "
                "would replace. Choose another --output."
            )
        outputs = manifest["outputs"] if manifest["product"] == kind else []
        return {output["path"]: output["sha256"] for output in outputs}

    def _check_room(self, name: str) -> None:
        path = self.folder / name
        _refuse_input(path, self._input_identities)
        if path.parent.is_file():
            path = path.parent
        if path.is_dir() or (os.path.lexists(path) and not self._was_published(name)):
            raise DataError(
                f"{path} is in the way, and rtgm did not write it. "
                "Move it, or choose another --output."
            )

    def _was_published(self, name: str) -> bool:
        """Whether rtgm wrote a file. On a disk that ignores case, class `b` has the file of `B`."""
        alike = (self.folder / old for old in self._earlier if old.casefold() == name.casefold())
        return name in self._earlier or _is_among(self.folder / name, file_identities(alike))

    def _sidecars(self, names: Iterable[str]) -> list[str]:
        """Return the sidecars of the files that are to go, or that the user has deleted."""
        deleted = (name for name in self._earlier if not (self.folder / name).exists())
        found = find_sidecars(self.folder / name for name in (*names, *deleted))
        spare = (path for path in found if not _is_among(path, self._input_identities))
        return [path.relative_to(self.folder).as_posix() for path in spare]

    def _may_remove(self, name: str) -> bool:
        """Whether an old file may go: not if the user has edited it, or uses it as an input."""
        path = self.folder / name
        ours = path.is_file() and read_checksum(path) == self._earlier[name]
        return ours and not _is_among(path, self._input_identities)


def _is_among(path: Path, identities: set[object]) -> bool:
    return not identities.isdisjoint(file_identities([path]))


def refuse_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    """Fail if writing the lone file `path` would overwrite an input, or a part of an edition."""
    _refuse_input(path, file_identities(inputs))
    path = path.resolve()
    for folder in path.parents[:2] if path.exists() else ():
        if path in edition_files(folder):
            raise DataError(f"{path} is part of the edition in {folder}. Choose another place.")


def _refuse_input(path: Path, inputs: set[object]) -> None:
    if _is_among(path, inputs):
        raise DataError(f"{path} is an input, and would be overwritten. Choose another place.")


def check_unchanged(inputs: Mapping[Path, Stamp]) -> None:
    for path, before in inputs.items():
        if not path.exists() or stamp(path) != before:
            raise DataError(f"{path} changed during the run, so nothing was published. Run again.")
