"""How much an archive may hold, counted over all the archives inside it."""

import zipfile
from collections import Counter
from dataclasses import dataclass, field

from rtgm_cli.errors import DataError

DEEPEST_NESTING = 4
MOST_MEMBERS = 200_000
LARGEST_EXPANSION = 200  # times the size on disk; real curves shrink 3 to 30 times
ALWAYS_ALLOWED_BYTES = 1 << 26
ALWAYS_ALLOWED_INNER_MEMBERS = 2_000
BYTES_FOR_EACH_INNER_MEMBER = 50  # on disk: less than any file of curves packs into

_READABLE_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_METHODS = {9: "Deflate64, as Windows does for large files", 93: "Zstandard", 98: "PPMd"}


@dataclass
class Tally:
    """What has been found so far in one file on disk."""

    name: str
    size_on_disk: int
    members: int = 0
    inner_members: int = 0
    sizes: Counter[int] = field(default_factory=Counter)  # by depth, so that none counts twice

    def add_members(self, count: int, *, depth: int) -> None:
        self.members += count
        self.inner_members += count if depth else 0
        most = max(ALWAYS_ALLOWED_INNER_MEMBERS, self.size_on_disk // BYTES_FOR_EACH_INNER_MEMBER)
        if self.members > MOST_MEMBERS:
            problem = f"{MOST_MEMBERS:,} files"
        elif self.inner_members > most:
            problem = f"{most:,} files in inner archives, for a file of its size"
        else:
            return
        raise DataError(
            f"{self.name} holds over the limit of {problem}. Unpack the ones that you need"
        )

    def add_bytes(self, size: int, *, depth: int) -> None:
        self.sizes[depth] += size
        check_expansion(self.sizes[depth], self.size_on_disk, self.name)


def check_expansion(size: int, size_on_disk: int, name: object) -> None:
    if size > max(ALWAYS_ALLOWED_BYTES, LARGEST_EXPANSION * size_on_disk):
        raise DataError(
            f"{name} unpacks to over the limit of {LARGEST_EXPANSION} times the size on disk. "
            "If you trust it, unpack it yourself"
        )


def check_readable(member: zipfile.ZipInfo, name: object) -> None:
    """Refuse a sound member of a zip that cannot be unpacked here, with the true cause."""
    if member.flag_bits & 1:
        raise DataError(f"{name} has a password. Unpack it yourself")
    if member.compress_type not in _READABLE_METHODS:
        method = _OTHER_METHODS.get(member.compress_type, f"method {member.compress_type}")
        raise DataError(
            f"{name} is packed with {method}, which rtgm cannot unpack. Unpack it yourself, or "
            "pack it again with ordinary Deflate"
        )


def too_deep(name: object) -> DataError:
    return DataError(
        f"{name} is packed over the limit of {DEEPEST_NESTING} layers deep. Unpack the outer ones"
    )
