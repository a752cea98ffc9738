"""Which rtgm this is."""

import functools
import hashlib
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent


@functools.cache
def release() -> str:
    return metadata.version("rtgm-cli")


def program() -> str:
    return f"rtgm {release()}"


@functools.cache
def code_checksum() -> str:
    """Return the SHA-256 of the package's Python and presets, which can change within a version.

    It is the same in a checkout and in a wheel, and with either kind of line ending.
    """
    digest = hashlib.sha256()
    paths = *_PACKAGE.rglob("[!.]*.py"), *_PACKAGE.glob("codes/presets/[!.]*.yaml")
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in paths}
    for name, path in sorted(files.items()):
        digest.update(f"\0{name}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def exact_program() -> str:
    """Return words such as `rtgm 1.0.0 (code 0123456789ab)`."""
    return f"{program()} (code {code_checksum()[:12]})"
