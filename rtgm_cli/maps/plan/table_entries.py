"""Writing out a setting for every slice, so that an override can change one entry of it."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rtgm_cli.config.direction import direction_factor
from rtgm_cli.config.entries import LOWER_LIMIT, TableEntry, whole_table
from rtgm_cli.config.loader import Config
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.errors import ConfigError
from rtgm_cli.maps.plan import rules

Chosen = Sequence[tuple[Imt, str, float | None]]  # each slice's IMT, site class and Vs30
_log = logging.getLogger(__name__)


def with_entries(config: Config, chosen: Chosen) -> Config:
    """Carry out the overrides that wait for a table by IMT. Other entries keep their values."""
    # An objective's beta defaults to the target's, so that table has to be complete first.
    settings = dict.fromkeys(entry.setting for entry in config.waiting)
    for setting in sorted(settings, key=lambda name: name != "target.beta"):
        entries = [entry for entry in config.waiting if entry.setting == setting]
        table = _table(config.settings, setting, chosen)
        assignments = whole_table(setting, table)
        for entry in entries:
            _warn_if_idle(entry, chosen)
            assignments += _for_each_class(entry, table, chosen)
        config = config.overridden(assignments, done=entries)
    return config


def entry_values(
    settings: Settings, entry: TableEntry, slices: Sequence[Slice]
) -> list[float | None]:
    """Return the value in force at each slice that an entry is for."""
    return [
        _value(settings, entry.setting, of.imt, of.site_class, of.vs30)
        for of in slices
        if entry.is_for(of.site_class, of.imt)
    ]


def _value(
    settings: Settings, setting: str, imt: Imt, site_class: str, vs30: float | None
) -> float | None:
    if setting == "site_classes":
        return vs30
    if setting == "directivity":
        return direction_factor(settings, imt)
    with suppress(ConfigError, IndexError):  # the entry may fill a gap, and others are named later
        if setting == LOWER_LIMIT:
            return rules.lower_limit(settings, site_class, vs30, imt)
        number = 0 if setting == "target.beta" else int(setting.split(".")[1]) + 1
        return rules.targets(settings, imt)[number].beta
    return None


def _table(settings: Settings, setting: str, chosen: Chosen) -> dict[str, Any]:
    """Return a setting's values by IMT. Lower limits go by class too, if the hazard names any."""
    rows: dict[str, dict[str, float]] = {}
    for imt, site_class, vs30 in chosen:
        if (value := _value(settings, setting, imt, site_class, vs30)) is not None:
            rows.setdefault(site_class if setting == LOWER_LIMIT else "", {})[str(imt)] = value
    return dict(rows.get("", rows))


def _for_each_class(entry: TableEntry, table: dict[str, Any], chosen: Chosen) -> list[str]:
    """Return the entry's overrides. A lower limit at an IMT alone is that of every class."""
    if entry.site_class and not all(name for _, name, _ in chosen):
        raise ConfigError(
            f"--set {entry.assignment}: this goes by site class, but the hazard names none. "
            "Set hazard.site_class."
        )
    classes = [name for name, row in table.items() if isinstance(row, dict)]
    if entry.site_class or not classes:
        return [entry.assignment]
    value = entry.assignment.partition("=")[2]
    return [f"{entry.setting}.{name}.{entry.keys[-1]}={value}" for name in classes]


def _warn_if_idle(entry: TableEntry, chosen: Chosen) -> None:
    if chosen and not any(entry.is_for(name, imt) for imt, name, _ in chosen):
        _log.warning(
            "%s changes nothing: it sets one entry, and the run has no curves for %s.",
            *(entry.assignment, " at ".join(entry.keys)),
        )
