"""`rtgm plot --format html`: an edition's lookup page, in a folder of its own."""

from collections.abc import Sequence
from pathlib import Path

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.folder.publication import publishing, refuse_overwrite
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.maps.plan.sheet_inputs import with_given_files
from rtgm_cli.publish.lookup.contents import write_lookup_page
from rtgm_cli.publish.lookup.page_folder import INDEX


def run_lookup(
    result: Path,
    output: Path,
    *,
    boundaries: Path | None = None,
    places: Path | None = None,
    name_column: str | None = None,
    accepted: Sequence[str] = (),
) -> Path:
    """Publish the page as an edition is published, whole or not at all, and return its path."""
    if output.is_file() or (output.suffix.lower() in (".html", ".htm") and not output.is_dir()):
        raise ConfigError(f"--output {output} must be a folder: the page is {INDEX} and its data.")
    with open_edition(result) as edition:
        stored = Furnishings.of(edition.product.outlines)
        furnishings = with_given_files(stored, boundaries, places, name_column, accepted)
        given = filter(None, (result, boundaries, places))
        inputs = {file: stamp(file) for each in given for file in companion_files(each)}
        if not (output / MANIFEST).exists():  # it may be the `web` of an edition
            refuse_overwrite(output / INDEX, inputs)
        with publishing(output, "plot", inputs) as publication:
            write_lookup_page(edition, furnishings, publication.add)
            publication.publish(new_record("plot"))
    return output / INDEX
