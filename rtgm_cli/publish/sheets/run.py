"""`rtgm plot`: an edition's sheets, with the user's own boundaries and places."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.errors import ConfigError, DataError, checked_choices
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.maps.plan.sheet_inputs import with_given_files
from rtgm_cli.publish.sheets.contents import list_sheets
from rtgm_cli.publish.sheets.drawn_formats import areas_on_map, draw_sheets, image_paths


def run_plot(
    result: Path,
    output: Path,
    choice: Choice,
    *,
    areas: Sequence[str] = (),
    boundaries: Path | None = None,
    places: Path | None = None,
    name_column: str | None = None,
    accepted: Sequence[str] = (),
) -> int:
    """Draw sheets into a folder, a PDF or one PNG, and return how many. All arrive or none does."""
    inputs = [
        file for each in (result, boundaries, places) if each for file in companion_files(each)
    ]
    with open_edition(result) as edition, ExitStack() as drafts:
        product, stored = edition.product, Furnishings.of(edition.product.outlines)
        furnishings = with_given_files(stored, boundaries, places, name_column, accepted)
        closer = checked_choices("--area", areas, areas_on_map(edition, furnishings))
        sheets = list_sheets(product, choice.maps(product), closer)
        if areas or output.suffix.lower() == ".png":
            sheets = [sheet for sheet in sheets if bool(sheet.area) == bool(areas)]
        if not sheets:
            raise ConfigError(f"{result} has no map that fits all the filters. Leave one out.")

        def draft(path: Path) -> Path:
            refuse_overwrite(path, inputs)
            if path.is_dir():
                raise DataError(f"{path} is a folder. Move it, or choose another --output.")
            return drafts.enter_context(replacing(path))

        if output.suffix.lower() == ".pdf":
            draw_sheets(edition, sheets, furnishings, {}, draft(output))
        else:
            images = {name: draft(path) for name, path in image_paths(output, sheets).items()}
            draw_sheets(edition, sheets, furnishings, images, None)
    return len(sheets)
