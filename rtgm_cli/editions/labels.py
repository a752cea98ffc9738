"""What an edition's maps are called, and what they aim at, in the terms of its building code."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from rtgm_cli.codes.code import MAPPED_VALUE, Code
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.wording import hazard_words, risk_words
from rtgm_cli.language import localised, marked, number, phrase, retold

_SYMBOLS = {"c_r": "C_R", "uhgm": "UHGM", "rtgm": "RTGM"}


@dataclass(frozen=True, eq=False)
class Labels:
    """The words for a product's maps. Only a map edition has `settings`."""

    product: Product
    settings: Settings | None

    @classmethod
    def of(cls, edition: Edition, product: Product | None = None) -> "Labels":
        settings = None
        if edition.product.kind == "map":
            with suppress(LookupError, ValueError):  # its maps can still be shown
                settings = Settings.from_record(edition.record["config"])
        return cls(product or edition.product, settings)

    @property
    def code(self) -> Code | None:
        return self.settings.building_code if self.settings else None

    @property
    def summary(self) -> str:
        stored = self.product.attributes.get("summary", "")
        return target_summary(self.settings) if self.settings else retold(stored)

    def symbol(self, key: MapKey) -> str | None:
        """Return a map's symbol, such as MCE_G or SDS, if it has one."""
        stem = key.layer.removesuffix("_local")
        if self.code and stem in self.code.parameters:
            return self.code.parameters[stem].symbol
        return self.motion_symbol(key) if stem == "mce_r" else _SYMBOLS.get(stem)

    def motion_symbol(self, key: MapKey) -> str:
        """Return what `mce_r` is called at a map's period, or with no period in general."""
        if self.code is None:
            return "MCE_R"
        imt = self._imt(key)
        return phrase(self.code.symbol_at(imt) if imt else self.code.motion_name)

    def meaning(self, key: MapKey) -> str:
        """Return a map's long name, with the name that `mce_r` has at its period."""
        long_name, imt = self.product.layers[key.layer].long_name, self._imt(key)
        if self.code and key.layer.removesuffix("_local") not in self.code.parameters:
            symbol = self.code.symbol_at(imt) if imt else self.code.motion_name
            names = "MCE_R", f"the {MAPPED_VALUE}", self.code.motion_name
            for name in names if symbol != MAPPED_VALUE else names[:1]:
                long_name = long_name.replace(name, symbol)
        return retold(long_name)

    def unused_note(self, key: MapKey) -> str:
        """Return a warning for a map of risk targeting at a period where the code uses none."""
        imt = self._imt(key) if key.layer in ("rtgm", "c_r") else None
        if not (self.code and imt) or self.code.is_risk_targeted(imt):
            return ""
        return uniform_hazard_note(imt, self.motion_symbol(key))

    def _imt(self, key: MapKey) -> Imt | None:
        period = self.product.labels(key).get("period") if key.labels else None
        return Imt.parse(period) if period else None


def uniform_hazard_note(imt: Imt, symbol: str) -> str:
    if symbol == str(imt):
        return phrase(
            "{motion} comes from the uniform hazard, so no C_R applies to it.", motion=symbol
        )
    return phrase(
        "At {motion} the value is {symbol}. It comes from the uniform hazard, so no C_R applies "
        "to it.",
        motion=localised(imt),
        symbol=symbol,
    )


def target_summary(settings: Settings) -> str:
    """Return a few sentences on what the design values aim at, unless the user gave some."""
    return settings.output.metadata.get("summary", " ".join(_target_sentences(settings)))


def _target_sentences(settings: Settings) -> Iterator[str]:
    target, code = settings.target, settings.building_code
    held = [mapped for mapped in code.quantities if mapped.in_mce_r] if code else []
    is_targeted = not (held and all(mapped.rate for mapped in held))
    if code and not is_targeted:
        yield phrase("Ground motions for {code}.", code=code.title)
    else:
        yield phrase(
            "Ground motions for a collapse risk of {risk}, with beta {beta} and a {percent}% "
            "probability of collapse at the design value.",
            risk=risk_words(target.risk),
            beta=beta_words(settings),
            percent=number(100 * target.probability_at_design),
        )
        if settings.deterministic.has_motions and code and code.motion_name == MAPPED_VALUE:
            yield phrase("Where the deterministic cap lowers a value, the risk is higher.")
        elif settings.deterministic.has_motions:
            yield phrase(
                "Where the deterministic cap lowers {motion}, the risk is higher.",
                motion=phrase(code.motion_name) if code else "MCE_R",
            )
    for mapped in held:
        assert code
        yield from _quantity_sentences(code, mapped, among_targeted=is_targeted)


def _quantity_sentences(code: Code, mapped: Quantity, *, among_targeted: bool) -> Iterator[str]:
    symbol, motion = code.symbol_at(mapped.imt), localised(mapped.imt)
    if mapped.rate:
        words = marked("{symbol} is for {how_often}.")
        if among_targeted and symbol == motion:
            words = marked("{symbol} is for {how_often}, and is not risk-targeted.")
        elif among_targeted:
            words = marked(
                "At {motion} the design value is {symbol}: {how_often}, not risk-targeted."
            )
        yield phrase(words, motion=motion, symbol=symbol, how_often=hazard_words(mapped.rate))
    if mapped.minimum:
        yield phrase(
            "On rock, {symbol} is at least {least} {unit}.",
            symbol=symbol,
            least=number(code.unit_scale * mapped.minimum, digits=4),
            unit=code.unit_label,
        )


def beta_words(settings: Settings) -> str:
    beta = settings.target.beta
    if not isinstance(beta, dict):
        return number(beta)
    return ", ".join(
        phrase("{value} at {motion}", value=number(value), motion=localised(imt))
        for imt, value in beta.items()
    )
