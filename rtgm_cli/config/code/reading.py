"""Reading the code file that a config names, and warning of what is allowed in it but doubtful."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path

from rtgm_cli.codes.code import Code
from rtgm_cli.config.code.checks import most_motion
from rtgm_cli.config.code.form import CodeFile
from rtgm_cli.config.code.presets import CODES, preset_name
from rtgm_cli.config.document import Tree, apply_override, override_keys, read_tree
from rtgm_cli.config.fields import Text, parse_path
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import Stamp, stamp

_log = logging.getLogger(__name__)
_TARGET_KEYS = ("risk", "probability_at_design", "beta")
_HIGH_MINIMUM = 0.15  # of `most_motion`: about 0.3 g at PGA


def insert_code_file(tree: Tree, overrides: Sequence[str], stamps: dict[Path, Stamp]) -> list[str]:
    """Put the file that `code` names in the place of its path, and stamp it as an input.

    Return the overrides that are left, which may go on to change keys within the file.
    """
    left: list[str] = []
    for assignment in overrides:
        if override_keys(assignment) == ["code"]:
            apply_override(tree, assignment)
        else:
            left.append(assignment)
    named = tree.get(Text("code"))
    if not (isinstance(named, Text) and named):
        return left
    if preset_name(named):
        for assignment in (inner for inner in left if override_keys(inner)[0] == "code"):
            raise ConfigError(f"--set {assignment}: {named} is a preset, and not a code file.")
        return left
    path = _existing_file(named)
    stamps[path] = stamp(path)
    if not isinstance(stated := read_tree(path), dict):
        raise ConfigError(f"{path} holds no code. It needs title, rock, site_classes and mapped.")
    key = Text("code")
    key.place = str(path)  # where a key that the file lacks is reported
    del tree[key]
    tree[key] = stated
    return left


def _existing_file(named: Text) -> Path:
    try:
        path = parse_path(named).path
    except ValueError as error:
        raise ConfigError(f"{named.place}: code: {error}.") from None
    if not path.is_file():
        raise ConfigError(
            f"{named.place}: code: '{named}' is not a known code. Choose from {', '.join(CODES)}, "
            f"or give the path of a code file: there is none at {path}."
        )
    return path


def warn_of_file(file: CodeFile, code: Code, config_keys: Collection[str]) -> None:
    """Warn of likely slips in a code file. `config_keys` has the keys of the config's `target`."""
    stated = {*config_keys, *file.target.model_dump(exclude_none=True)}
    unstated = [key for key in _TARGET_KEYS if key not in stated]
    if unstated and any(mapped.rate is None for mapped in code.quantities):
        _log.warning(
            f"{code.title} is risk-targeted, but nothing states target.{', '.join(unstated)}. The "
            "defaults are 1% in 50 years, a probability of 0.1 and a beta of 0.6. They have a "
            "meaning only together, so state all three."
        )
    for name, mapped in file.mapped.items():
        if mapped.minimum and mapped.minimum > _HIGH_MINIMUM * most_motion(mapped.imt):
            _log.warning(
                f"{code.title}: the minimum of {name} is read as {mapped.minimum:g} g, which is "
                "high. If that is in m/s², divide it by 9.80665."
            )
