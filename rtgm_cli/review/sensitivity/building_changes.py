"""`--vary buildings.NAME.STATE.median=VALUE` to the building types that it asks for.

The change is made to the types as they were read, so it serves a list, a table or a model.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pydantic import ValidationError

from rtgm_cli.config.buildings import DamageState, check_order, name_key
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.errors import ConfigError, suggest
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.risk.buildings.building_types import BuildingType

_OF_STATES = ("median", "beta", "repair_cost_ratio")
_OF_PERIOD = ("period", "imt")


@dataclass(frozen=True)
class BuildingChange:
    """One quantity of one building, or of all, and its new value."""

    place: str  # between `buildings.` and the quantity: a building, its state, both or neither
    quantity: str
    value: str  # a number, or a change such as -20%

    @classmethod
    def find(cls, key: str, value: str) -> "BuildingChange | None":
        """Return the change that a key asks for; None if the key is no part of a building."""
        if not key.startswith("buildings."):
            return None
        place, _, quantity = key.removeprefix("buildings.").rpartition(".")
        if quantity not in (known := (*_OF_STATES, *_OF_PERIOD)):
            raise ConfigError(
                f"a building's key ends in what to vary, as buildings.NAME.median does. "
                f"{suggest(quantity, known)}"
            )
        return cls(place, quantity, value)

    def targets(self, types: Sequence[BuildingType]) -> dict[BuildingType, str | None]:
        """Return the types to change, each with its state if the key names one."""
        if not self.place:
            fit = [kind for kind in types if kind.damage_states or self.quantity in _OF_PERIOD]
            return dict.fromkeys(fit or types)
        places: dict[str, tuple[BuildingType, str | None]] = {}
        # As with `--set`, a number counts from 0. But a building's own name comes first.
        for name, kind in [*enumerate(types), *((kind.name, kind) for kind in types)]:
            places[name_key(str(name))] = kind, None
            for state in kind.damage_states if self.quantity in _OF_STATES else ():
                for between in (".", ".damage_states."):
                    places[name_key(f"{name}{between}{state}")] = kind, state
        if name_key(self.place) not in places:
            names = [kind.name for kind in types]
            if self.quantity in _OF_STATES:
                names += [f"{kind.name}.{state}" for kind in types for state in kind.damage_states]
            raise ConfigError(f"there is no building '{self.place}'. {suggest(self.place, names)}")
        return dict([places[name_key(self.place)]])

    def base_value(self, types: Sequence[BuildingType]) -> str:
        """Return the value that is changed; nothing if there is no single one."""
        values = {f"{self._old(*target):.4g}" for target in self.targets(types).items()}
        return values.pop() if len(values) == 1 else ""

    def applied(self, types: Sequence[BuildingType]) -> tuple[BuildingType, ...]:
        targets = self.targets(types)
        return tuple(self._changed(old, targets[old]) if old in targets else old for old in types)

    def _old(self, kind: BuildingType, state: str | None) -> float:
        if self.quantity in _OF_PERIOD:
            if kind.built_in:
                raise ConfigError(f"'{kind.name}' is a built-in type, whose period is its own.")
            return kind.imt.period
        if not kind.damage_states:
            raise ConfigError(f"'{kind.name}' has no damage states, and so no {self.quantity}.")
        return self._of_state(kind, state or list(kind.damage_states)[-1])

    def _of_state(self, kind: BuildingType, state: str) -> float:
        if kind.discrete_states:
            raise ConfigError(f"'{kind.name}' has discrete fragilities. Vary the file itself.")
        damage = kind.damage_states[state]
        value: float | None = getattr(damage, self.quantity.replace("beta", "total_beta"))
        if value is None:
            raise ConfigError(f"'{kind.name}' has no {self.quantity} to vary.")
        return value

    def _new(self, old: float) -> float:
        text = self.value
        relative, signed = text.endswith("%"), text[0] in "+-"
        if self.quantity in _OF_PERIOD and not (relative or signed) and (imt := Imt.find(text)):
            return imt.period
        number = find_number(text.removesuffix("%").strip())
        # A sign and % go together, because +0.1 could be a value or a change.
        if number is None or not math.isfinite(number) or relative != signed:
            raise ConfigError(
                "write a number with no sign, or a change in percent, such as -20% or +20%."
            )
        return old * (1 + number / 100) if relative else number

    def _changed(self, kind: BuildingType, state: str | None) -> BuildingType:
        old = self._old(kind, state)
        new = self._new(old)
        if self.quantity in _OF_PERIOD:
            if kind.imt == PGA or new <= 0:
                raise ConfigError(f"'{kind.name}' needs a period above 0, before and after.")
            return replace(kind, imt=Imt(float(f"{new:.6g}")))
        values = {state or list(kind.damage_states)[-1]: new}
        if state is None and old:  # the lighter states keep their proportion to the last
            scaled = {name: self._of_state(kind, name) * new / old for name in kind.damage_states}
            values = scaled | values
        states = {
            name: old for name, old in kind.damage_states.items() if isinstance(old, DamageState)
        }
        try:
            for name, value in values.items():
                states[name] = DamageState(**dict(states[name]) | {self.quantity: value})
            return replace(kind, damage_states=check_order(states))
        except ValidationError as error:
            requirement = error.errors()[0]["msg"].partition("should ")[2]
            raise ConfigError(
                f"the {self.quantity} of '{kind.name}', state '{name}', would be {value:g}, "
                f"but it must {requirement}."
            ) from None
        except ValueError as error:
            raise ConfigError(f"in '{kind.name}', {error}.") from None
