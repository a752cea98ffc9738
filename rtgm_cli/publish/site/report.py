"""`rtgm site --report`: an answer's description, with where it comes from."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.product import Product
from rtgm_cli.editions.records.provenance import build_date
from rtgm_cli.editions.wording import metadata
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.language import date_words, number, phrase
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.maps.write.summary import map_attributes, outlines
from rtgm_cli.publish.answer.answer import SiteAnswer
from rtgm_cli.publish.answer.description import describe
from rtgm_cli.publish.site.report_page import SiteReport, save_report
from rtgm_cli.version import program


@dataclass(frozen=True)
class ReportRequest:
    """Where to write a report, and what the command line says that the answer does not."""

    path: Path
    risk_category: str | None
    project: str | None = None
    overrides: Sequence[str] = ()

    def check(self, inputs: Iterable[Path]) -> None:
        if self.path.suffix.lower() != ".pdf":
            raise ConfigError(
                f"--report {self.path}: the report is a PDF, so end its name in .pdf."
            )
        refuse_overwrite(self.path, inputs)

    def from_edition(self, answer: SiteAnswer, run: StoredRun) -> None:
        edition = run.edition
        origin = [(phrase("File"), edition.path.name), ("SHA-256", checksum(edition.path))]
        origin.append((phrase("Made by"), edition.product.attributes.get("source", "rtgm")))
        if "created" in edition.record:
            origin.append((phrase("Made on"), date_words(edition.record["created"][:10])))
        self._write(answer, edition.product, origin)

    def from_config(self, answer: SiteAnswer, plan: Plan, solved: SolvedHazard) -> None:
        """With no edition to name, the report names its inputs."""
        digests = {
            path: solved.checksums.get(path) or checksum(path) for path in plan.stated_inputs
        }
        config = next(iter(plan.config.stamps))
        joined = "".join(f"{text}\n" for text in sorted(digests.values()))
        unpublished = phrase("Computed from a config, and not read from a published edition")
        origin = [
            (phrase("Values"), unpublished),
            (phrase("Config"), config.name),
            ("SHA-256", checksum(config)),
            *((phrase("Changed by"), f"--set {text}") for text in self.overrides),
            (
                phrase("All {count} inputs", count=number(len(digests))),
                hashlib.sha256(joined.encode()).hexdigest(),
            ),
        ]
        product = Product(
            kind="map",
            support=solved.layout.sites,
            axes={},
            layers={},
            attributes=map_attributes(plan.settings),
            outlines=outlines(plan),
        )
        self._write(answer, product, origin)

    def _write(self, answer: SiteAnswer, product: Product, origin: list[tuple[str, str]]) -> None:
        assert answer.position
        if answer.edge_distance:
            distance = number(answer.edge_distance / 1000, digits=3)
            words = phrase("{distance} km from the nearest site", distance=distance)
            origin = [(phrase("Edge of the data"), words), *origin]
        today = date_words((build_date() or date.today().isoformat())[:10])
        report = SiteReport(
            product=product,
            position=answer.position,
            description=describe(answer, self.risk_category, project=self.project, date=today),
            origin=[*metadata(product.attributes).items(), *origin, (phrase("Program"), program())],
        )
        save_report(report, self.path)
