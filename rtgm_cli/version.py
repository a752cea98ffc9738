"""Which rtgm this is."""

import functools
import hashlib
from importlib import metadata
from pathlib import Path

_PACKAGE = Path(__file__).parent
_CODE = (
    "**/[!.]*.py",
    "codes/presets/[!.]*.yaml",
    "ground_motion/built_in/coefficients/[!.]*.txt",
    "risk/buildings/prototypes.toml",
    "publish/lookup/page/[!.]*.js",
)


@functools.cache
def release() -> str:
    return metadata.version("rtgm-cli")


@functools.cache
def code_checksum() -> str:
    """Return the SHA-256 of the package's Python, presets, coefficients and page scripts.

    It is the same in a checkout and in a wheel, and with either kind of line ending.
    """
    digest = hashlib.sha256()
    paths = (path for pattern in _CODE for path in _PACKAGE.glob(pattern))
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in paths}
    for name, path in sorted(files.items()):
        digest.update(f"\0{name}\0".encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def program() -> str:
    """Return words such as `rtgm 1.1.0+01234567`, which identify a result's numbers."""
    return f"rtgm {release()}+{code_checksum()[:8]}"
