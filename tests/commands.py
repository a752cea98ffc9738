"""Running `rtgm map` and `rtgm site`."""

import json

from tests.projects import write_config
from tests.support import rtgm


def overriding(*overrides):
    return [word for each in overrides for word in ("--set", each)]


def make_map(config, *arguments, exit_code=0):
    return rtgm("map", "--config", config, *arguments, exit_code=exit_code)


def make_netcdf(config, output, *overrides):
    """Map to NetCDF alone, and return the file."""
    make_map(config, "--output", output, *overriding("output.formats=netcdf", *overrides))
    return output / "rtgm.nc"


def run_map(folder, settings="", *, exit_code=0, **source):
    """Write a config for the curves in `folder`, map them, and return the messages."""
    result = make_map(write_config(folder, settings, **source), exit_code=exit_code)
    assert (folder / "out" / "manifest.json").exists() == (exit_code == 0)
    return result.stderr


def site(config, *arguments):
    """Return what `rtgm site --json` prints, which has to be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    given = ("--config", config) if config else ()
    return json.loads(rtgm("site", *given, *arguments, "--json").stdout, parse_constant=refuse)
