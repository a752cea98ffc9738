"""Which rtgm this is."""

import functools
from importlib import metadata


@functools.cache
def release() -> str:
    return metadata.version("rtgm-cli")


def program() -> str:
    return f"rtgm {release()}"
