"""Risk-targeted seismic design maps from hazard curves.

The names in `__all__` are the whole Python interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rtgm_cli.errors import ConfigError, DataError, RtgmError

if TYPE_CHECKING:
    from rtgm_cli.api import make_maps
    from rtgm_cli.core.api import Solution, solve

__all__ = ["ConfigError", "DataError", "RtgmError", "Solution", "make_maps", "solve"]

# Imported at first use, so that `rtgm --help` does not wait for numpy.
_HOMES = {"Solution": "core.api", "solve": "core.api", "make_maps": "api"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtgm_cli' has no attribute '{name}'")
    return getattr(importlib.import_module(f"rtgm_cli.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
