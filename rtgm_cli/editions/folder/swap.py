"""Swapping one set of files for another, so that a swap cut short can always be undone.

One rename is atomic; a series is not. So the old manifest leaves first and the new one arrives
last, old files are set aside and not deleted, and a journal says that a swap is under way.
"""

import json
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from rtgm_cli.editions.folder.sidecars import find_sidecars
from rtgm_cli.editions.records.manifest import MANIFEST
from rtgm_cli.files.disk.signals import signals_held
from rtgm_cli.files.disk.writing import NO_ROOM, naming_output, rename, sync, write_failure


class Swap:
    """Moves files from `staged` into `folder`, by way of the work folder that holds `staged`."""

    def __init__(self, folder: Path, work: Path) -> None:
        self._folder, self._work = folder, work
        self.staged, self._aside, self._journal = work / "new", work / "old", work / "journal.json"

    def run(self, arriving: Sequence[str], leaving: Sequence[str]) -> None:
        """Put the staged files `arriving` in place, and take `leaving` away; the manifest too."""
        write_durably(self._journal, json.dumps(list(arriving)).encode())
        with signals_held():
            try:
                self._move([MANIFEST], self._folder, self._aside)
                self._move([*arriving, *leaving], self._folder, self._aside)
                self._move(arriving, self.staged, self._folder)
                self._move([MANIFEST], self.staged, self._folder)
            except BaseException:
                self.settle()
                raise
        _prune(self._folder, leaving)

    def settle(self) -> None:
        """Undo a swap that did not finish, then remove the work folder. Safe to repeat."""
        if self._journal.exists() and (self.staged / MANIFEST).exists():
            arriving = json.loads(self._journal.read_bytes())
            arrived = [name for name in arriving if not (self.staged / name).exists()]
            self._move(arrived, self._folder, self.staged)
            write_durably(self._journal, b"[]")  # what comes back next is not to be taken for new
            aside = (path.relative_to(self._aside).as_posix() for path in self._aside.rglob("*"))
            files = [name for name in aside if not (self._aside / name).is_dir()]
            self._move([name for name in files if name != MANIFEST], self._aside, self._folder)
            self._move([MANIFEST], self._aside, self._folder)
            _prune(self._folder, arriving)
        self._journal.unlink(missing_ok=True)
        shutil.rmtree(self._work, ignore_errors=True)

    def _move(self, names: Iterable[str], source: Path, destination: Path) -> None:
        """Rename those of the files that exist, and see that the renames reach the disk."""
        folders = set()
        for name in names:
            if os.path.lexists(source / name):
                (destination / name).parent.mkdir(parents=True, exist_ok=True)
                rename(source / name, destination / name, known_as=self._folder / name)
                folders |= {(source / name).parent, (destination / name).parent}
        for folder in folders:
            with suppress(OSError):  # some systems cannot sync a folder
                sync(folder)


def _prune(folder: Path, names: Iterable[str]) -> None:
    """Remove the subfolders that these files have left empty."""
    for parent in sorted({parent for name in names for parent in Path(name).parents[:-1]})[::-1]:
        with suppress(OSError):
            (folder / parent).rmdir()


def write_durably(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a place to write one file, which takes the place of `path` only if all goes well."""
    if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110 (never fails)
        try:
            yield path  # a pipe or a device, which a rename would destroy
        except OSError as error:
            raise write_failure(path, error) if error.errno in NO_ROOM else error from None
        return
    with naming_output(path):
        real = path.resolve()
        real.parent.mkdir(parents=True, exist_ok=True)
        # Short, since the name may be as long as the disk allows; and no other machine's.
        draft = real.with_name(f".{os.urandom(4).hex()}{real.suffix[:8]}")
        draft.touch()
    try:
        yield draft
        sync(draft)
        rename(draft, real, known_as=path)
    except OSError as error:
        if error.filename == str(draft) or (not error.filename and error.errno in NO_ROOM):
            raise write_failure(path, error) from None
        raise
    finally:
        draft.unlink(missing_ok=True)
    for sidecar in find_sidecars([path]):
        sidecar.unlink(missing_ok=True)
