"""What `rtgm site --report` says: an answer in words for a building official."""

import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.core.rates import describe_rate
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.product import Product
from rtgm_cli.editions.wording import INTERPOLATED_CAP, metadata
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.stored_run import StoredRun, stored_region
from rtgm_cli.maps.write.summary import map_attributes, outlines
from rtgm_cli.publish.answer.answer import Ordinate, SiteAnswer
from rtgm_cli.publish.answer.site_class import GivenGround
from rtgm_cli.publish.answer.wording import design_rows, ordinate_fields, printed_motion, remarks
from rtgm_cli.publish.site.calculation_plot import Spectrum, code_spectra
from rtgm_cli.publish.site.report_page import SiteReport, save_report
from rtgm_cli.version import program

_HEADINGS = {
    "IMT": "Motion",
    "class": "Class",
    "uhgm": "Uniform hazard",
    "c_r": "C_R",
    "rtgm": "Risk-targeted",
    "rtgm_all": "All objectives",
    "d": "Factor d",
    "deterministic": "Deterministic",
    "source": "From source",
    "lower_limit": "Lower limit",
    "mce_r": "MCE_R",
    "design": "Design",
    "governed_by": "Governed by",
}
_MOST_HEADLINES = 4
_LONGEST_SOURCE = 32  # characters of an id, so that the table stays legible
_FLAG = re.compile(r"^Flag (\w+)")
_ADVICE = re.compile(r"\. (?:Set |For the parameters that need them, pass ).*")


@dataclass(frozen=True)
class ReportRequest:
    """Where to write a report, and what the command line says that the answer does not."""

    path: Path
    risk_category: str | None
    overrides: Sequence[str] = ()

    def check(self, inputs: Iterable[Path]) -> None:
        if self.path.suffix.lower() != ".pdf":
            raise ConfigError(
                f"--report {self.path}: the report is a PDF, so end its name in .pdf."
            )
        refuse_overwrite(self.path, inputs)

    def from_edition(self, answer: SiteAnswer, ground: GivenGround, run: StoredRun) -> None:
        edition = run.edition
        origin = [("File", edition.path.name), ("SHA-256", checksum(edition.path))]
        if "created" in edition.record:
            origin.append(("Made on", edition.record["created"][:10]))
        notes = [INTERPOLATED_CAP] if run.lacks_faults and answer.sites > 1 else []
        _write(self, answer, ground, edition.product, origin, notes)

    def from_config(
        self, answer: SiteAnswer, ground: GivenGround, plan: Plan, solved: SolvedHazard
    ) -> None:
        """With no edition to name, the report names its inputs."""
        digests = {
            path: solved.checksums.get(path) or checksum(path) for path in plan.stated_inputs
        }
        config = next(iter(plan.config.stamps))
        joined = "".join(f"{text}\n" for text in sorted(digests.values()))
        origin = [("Config", config.name), ("SHA-256", checksum(config))]
        origin += [("Changed by", f"--set {text}") for text in self.overrides]
        origin += [(f"All {len(digests):,} inputs", hashlib.sha256(joined.encode()).hexdigest())]
        product = Product(
            kind="map",
            support=solved.layout.sites,
            axes={},
            layers={},
            attributes=map_attributes(plan.settings),
            outlines=outlines(plan),
        )
        notes = ["These values were computed from a config, and not read from a published edition."]
        _write(self, answer, ground, product, origin, notes)


def _write(
    request: ReportRequest,
    answer: SiteAnswer,
    ground: GivenGround,
    product: Product,
    origin: list[tuple[str, str]],
    notes: list[str],
) -> None:
    assert answer.position
    risk_category = request.risk_category or "II"
    design, classes = answer.design, " or ".join(filter(None, answer.spectrum_classes))
    parameters = design_rows(design, risk_category, units=True) if design else []
    by_code = f" by {design.code.title}" if design and parameters else ""
    report = SiteReport(
        product=product,
        position=answer.position,
        site=list(_site(answer, ground, risk_category)),
        design_title=f"Design values{by_code}",
        design=parameters or list(_headlines(answer)),
        ordinates=list(_ordinates(answer, classes)),
        code_spectra=code_spectra(answer),
        table_title="Ground motions in g" + (f", on site class {classes}" if classes else ""),
        table=_table(answer),
        legend=" ".join(_legend(answer)),
        notes=[
            *_caveats(answer, product),
            *map(_for_the_page, remarks(answer)),
            *notes,
            *_basis(answer, product),
        ],
        origin=[*metadata(product.attributes).items(), *origin, ("Program", program())],
    )
    save_report(report, request.path)


def _site(answer: SiteAnswer, ground: GivenGround, risk_category: str) -> Iterator[tuple[str, str]]:
    assert answer.position
    lon, lat = answer.position
    lon -= 360 * round(lon / 360)
    north, east = "NS"[lat < 0], "EW"[lon < 0]
    yield "Position", f"{abs(lat):.10g}° {north}, {abs(lon):.10g}° {east} (WGS84)"
    if ground.site_class is not None:
        basis = "as stated"
    elif ground.vs30 is not None:
        basis = f"for the stated Vs30 of {ground.vs30:g} m/s"
    elif answer.settings.vs30:
        basis = "from a map of Vs30, not from the site's own ground"
    else:
        basis = "assumed, as no ground was stated"
    site_class = f"{answer.site_class}, {basis}" if answer.site_class else "That of the hazard data"
    yield "Site class", site_class
    speeds = {ordinate.slice.vs30 for ordinate in answer.spectrum}
    if answer.spectrum_classes == [answer.site_class] and (speed := speeds.pop()):
        yield "Hazard for", f"a Vs30 of {speed:g} m/s"
    if answer.design:
        yield "Risk category", risk_category


def _is_mce_g(ordinate: Ordinate) -> bool:
    return not ordinate.slice.rule.risk_targeted


def _headlines(answer: SiteAnswer) -> Iterator[tuple[str, str, str]]:
    """With no code, the design values are MCE_R at the periods that codes most often use."""
    usual = [ordinate for ordinate in answer.spectrum if ordinate.slice.imt.period in (0, 0.2, 1)]
    few = len(answer.spectrum) <= _MOST_HEADLINES
    for ordinate in answer.spectrum if few else usual or answer.spectrum[:_MOST_HEADLINES]:
        period, value = ordinate.slice.imt.period, printed_motion(ordinate.layers["mce_r"])
        motion = f"spectral acceleration at {period:g} s" if period else "peak ground acceleration"
        symbol = "MCE_G" if _is_mce_g(ordinate) else "MCE_R"
        yield symbol, value if value == "-" else f"{value} g", motion


def _design_factor(answer: SiteAnswer) -> float | None:
    """The factor on `mce_r`, if the code takes its design spectrum from that at every period."""
    spectrum = answer.design.code.spectrum if answer.design else None
    return spectrum.design_factor if spectrum and not spectrum.anchors else None


def _ordinates(answer: SiteAnswer, classes: str) -> Iterator[Spectrum]:
    if shown := [ordinate for ordinate in answer.spectrum if not _is_mce_g(ordinate)]:
        periods = np.array([ordinate.slice.imt.period for ordinate in shown])
        values = np.array([ordinate.layers["mce_r"] for ordinate in shown])
        name = answer.site_class if len(answer.spectrum_classes) > 1 else classes  # an envelope
        of_class = f", class {name}" if name else ""
        yield Spectrum(f"MCE_R{of_class}", periods, values)
        if factor := _design_factor(answer):
            yield Spectrum(f"design{of_class}", periods, factor * values)


def _table(answer: SiteAnswer) -> list[list[str]]:
    rows = []
    for ordinate in answer.spectrum:
        fields = ordinate_fields(ordinate, answer)
        if _is_mce_g(ordinate):
            fields["mce_r"] += " (MCE_G)"
        if factor := _design_factor(answer):
            fields["design"] = printed_motion(factor * ordinate.layers["mce_r"])
        if len(fields.get("source", "")) > _LONGEST_SOURCE:
            fields["source"] = f"{fields['source'][: _LONGEST_SOURCE - 1]}…"
        if "governed_by" in fields:
            fields["governed_by"] = fields["governed_by"].replace("_", " ")
        else:  # with no cap, the limit on it plays no part
            fields.pop("lower_limit", None)
        if len(answer.spectrum_classes) == 1:
            fields.pop("class", None)
        rows.append(fields)
    names = [name for name in _HEADINGS if any(name in row for row in rows)]
    return [
        [_HEADINGS[name] for name in names],
        *([row.get(name, "-") for name in names] for row in rows),
    ]


def _legend(answer: SiteAnswer) -> Iterator[str]:
    first, how_often = answer.spectrum[0], describe_rate(answer.settings.target.uniform_hazard)
    yield f"The uniform hazard is for {how_often}, and C_R is the risk-targeted value over it."
    for_all = first.slice.rule.objectives
    value = "the value for all objectives" if for_all else "the risk-targeted value"
    cap = ""
    if "deterministic" in first.layers:
        limited = any(ordinate.slice.rule.lower_limit is not None for ordinate in answer.spectrum)
        cap = ", capped at " + ("the larger of the lower limit and " if limited else "")
        cap += "d × the deterministic value"
    yield f"MCE_R is the direction factor d × {value}{cap}."
    if first.governing_source is not None:
        yield "The deterministic value is the scenario of the seismic source named beside it."
    if any(map(_is_mce_g, answer.spectrum)):
        yield "MCE_G takes the uniform hazard instead."
    if _design_factor(answer):
        yield "The design value is 2/3 of MCE_R."


def _for_the_page(remark: str) -> str:
    """Leave out advice on what to type. What the terminal calls the spectrum is here the table."""
    remark = _FLAG.sub(lambda found: f"Flagged “{found[1].replace('_', ' ')}”", remark)
    return _ADVICE.sub(".", remark).replace("The spectrum is", "The table is")


def _caveats(answer: SiteAnswer, product: Product) -> Iterator[str]:
    region = stored_region(product.outlines)
    if region and not region.contains(*np.array(answer.position)[:, None])[0]:
        yield "The site is outside the mapped region, where the maps give no value."
    if empty := [
        str(ordinate.slice.imt)
        for ordinate in answer.spectrum
        if math.isnan(ordinate.layers["mce_r"])
    ]:
        yield f"There is no design value here for {', '.join(empty)}."


def _basis(answer: SiteAnswer, product: Product) -> Iterator[str]:
    if code_spectra(answer):
        yield (
            "The two-period spectra fall as 1/T at all long periods: the transition period TL "
            "comes from a map of its own, and is not applied."
        )
    between = (
        f" The hazard is interpolated between {answer.sites} points." if answer.sites > 1 else ""
    )
    yield (product.attributes.get("summary", "") + between).strip()
    yield "These are mapped values. They do not replace a site study where the code asks for one."
