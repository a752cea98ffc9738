"""`--vary KEY=A,B` to plans that each differ from the base case in one setting."""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rtgm_cli.config.entries import TableEntry
from rtgm_cli.config.loader import Config, load_config
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.records.record_changes import changed_settings
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.plan.plan import Plan, make_plan
from rtgm_cli.maps.plan.table_entries import entry_values
from rtgm_cli.parallel import RunOptions
from rtgm_cli.risk.sites.plan import RiskPlan
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.reuse import (
    computes_hazard,
    make_curves,
    moved_to,
    reading_curves,
    standing_in,
    why_stale,
    with_curves,
    with_further_imts,
)

FURTHER_FOLDER = "sensitivity/buildings"  # for computed curves that only the buildings need
_TOP_LEVEL_COMMA = re.compile(r",(?![^\[{]*[\]}])")
_VARIABLE = (
    *("target", "directivity", "deterministic", "site_classes", "site_coefficients"),
    *("objectives", "code", "hazard", "sources", "buildings", "consequences", "assessment"),
)
_MOVES_SITES = ("path", "crs", "position")  # under `hazard`
_CHOOSES_MAPS = (
    *("grid", "region", "imts", "vs30"),
    *("sources", "sources.job", "sources.sites", "sources.spacing"),
)
USE_DIFF = "Run `rtgm map` for each value, and compare the results with `rtgm diff`."


@dataclass(frozen=True, kw_only=True, eq=False)
class SensitivityCase:
    """The base case with one setting changed."""

    key: str
    value: str
    base_value: str  # empty if there is no single one
    plan: Plan | RiskPlan
    buildings: frozenset[str] = frozenset()  # in a study of risk, those that the case concerns

    @property
    def label(self) -> str:
        return f"{self.key}={self.value}"


def plan_cases(
    path: Path,
    overrides: Sequence[str],
    variations: Sequence[str],
    options: RunOptions,
    *,
    openquake: Path | None = None,
) -> tuple[Plan, list[SensitivityCase]]:
    """Return the base case and the others. They share their hazard, unless that is varied."""
    wanted = parse_variations(variations)
    stated = load_config(path, overrides, openquake=openquake)
    config = with_curves(stated, options, rehearse=make_plan)
    hazard = find_curve_sets(config.settings.hazard, imts=config.settings.imts)
    base = make_plan(config, hazard=hazard)
    cases = []
    for number, (key, value) in enumerate(wanted, start=1):
        assignment = f"{key}={value}"
        with blaming_case(key, value):
            varied = varied_config(stated, path, [*overrides, assignment])
            varied = with_case_curves(varied, config, number, options)
            same_hazard = varied.settings.hazard == config.settings.hazard
            plan = make_plan(varied, hazard=hazard if same_hazard else None)
            _check_slices(base, plan)
        base_value = base_setting(base, plan, assignment)
        cases.append(SensitivityCase(key=key, value=value, base_value=base_value, plan=plan))
    return base, cases


@contextmanager
def blaming_case(key: str, value: str) -> Iterator[None]:
    """Start the message of a config's mistake with the case that has it."""
    try:
        yield
    except ConfigError as error:
        cause = re.sub(r"^--set .*?=.*?: (?=\S)", "", str(error), flags=re.MULTILINE)
        raise ConfigError(f"--vary {key}={value}: {cause}") from None


def varied_config(stated: Config, path: Path, overrides: Sequence[str]) -> Config:
    """Load a case's config, unless it could move the sites of the `stated` one."""
    varied = load_config(path, overrides, openquake=stated.openquake)
    before, after = (
        [[getattr(source, name) for name in _MOVES_SITES] for source in each.settings.hazard]
        for each in (stated, varied)
    )
    if before != after:
        raise ConfigError(f"this could move the sites, which the cases must share. {USE_DIFF}")
    return varied


def with_case_curves(
    varied: Config, base: Config, number: int, options: RunOptions, further: Collection[Imt] = ()
) -> Config:
    """A case that changes the hazard keeps its curves apart, and leaves the base case's alone."""
    if not computes_hazard(varied):
        return varied
    plans = with_further_imts(plan_hazard(varied), further, FURTHER_FOLDER)
    folder = varied.settings.output.directory.path / "sensitivity" / f"case-{number}"
    plans = [
        plan if plan.fingerprint in base.computed.values() else moved_to(plan, own)
        for plan, own in zip(plans, (folder, folder / "buildings"), strict=False)
    ]
    if stale := [plan for plan in plans if why_stale(plan)]:
        with standing_in(varied, plans) as stand_in:
            _check_slices(make_plan(base), make_plan(stand_in))
        for plan in stale:
            make_curves(plan, options)
    return reading_curves(varied, plans)


def parse_variations(variations: Sequence[str]) -> list[tuple[str, str]]:
    """Return each case's key and value."""
    return list(dict.fromkeys(pair for text in variations for pair in _parse(text)))


def _parse(text: str) -> list[tuple[str, str]]:
    key, _, listed = (part.strip() for part in text.partition("="))
    values = [value.strip() for value in _TOP_LEVEL_COMMA.split(listed)]
    if not (key and all(values)):
        raise ConfigError(f"--vary {text}: write KEY=A,B, such as target.beta=0.6,0.8.")
    section = key.partition(".")[0]
    if (fixed := key if section == "sources" else section) in _CHOOSES_MAPS:
        raise ConfigError(
            f"--vary {text}: `{fixed}` chooses what is mapped, which the cases must share. "
            + USE_DIFF
        )
    if section not in _VARIABLE:
        raise ConfigError(
            f"--vary {text}: a key to vary starts with a section that risks or design values "
            f"depend on, as target.beta does. {suggest(section, _VARIABLE)}"
        )
    return [(key, value) for value in values]


def _check_slices(base: Plan, plan: Plan) -> None:
    before, after = ({each.slice.labels for each in one.entries} for one in (base, plan))
    if before != after:
        raise ConfigError(
            f"this changes the site classes or IMTs, which the cases must share. {USE_DIFF}"
        )


def base_setting(base: Plan, varied: Plan, assignment: str) -> str:
    """Return what the base case has for the varied setting; nothing if there is no single value."""
    if (entry := TableEntry.find(assignment)) and (entry.imt or entry.setting == "site_classes"):
        values = {_number(value) for value in entry_values(base.settings, entry, base.slices)}
    else:
        changes = changed_settings(base.config.resolved(), varied.config.resolved())
        values = {each.old or "" for each in changes}
    return values.pop() if len(values) == 1 else ""


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.12g}"
