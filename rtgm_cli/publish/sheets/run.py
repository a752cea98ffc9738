"""Writing sheets: for `rtgm plot`, and for the formats png, pdf and contours of a run."""

import logging
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import shapely

from rtgm_cli.editions.choice import Choice
from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import refuse_overwrite
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.editions.furnishings import Furnishings, speaking_for
from rtgm_cli.errors import ConfigError, DataError, checked_choices, first_few
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.grids.sites.site_layout import describe_box
from rtgm_cli.maps.plan.sheet_inputs import with_given_files
from rtgm_cli.parallel import RunOptions, run_in_order, stage
from rtgm_cli.publish.drawing.basemap import Basemap
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.drawing.png import render_png
from rtgm_cli.publish.drawing.style import logging_warnings
from rtgm_cli.publish.drawing.view import View
from rtgm_cli.publish.drawing.zone_map import ZoneMap
from rtgm_cli.publish.gis.contour_files import write_contours
from rtgm_cli.publish.sheets.atlas import create_atlas, pdf_pages
from rtgm_cli.publish.sheets.cartographer import Cartographer, sheet_style
from rtgm_cli.publish.sheets.contents import Sheet, list_sheets
from rtgm_cli.publish.sheets.zone_sheet import zone_view

_log = logging.getLogger(__name__)
_MOST_STEPS, _MOST_NAMES = 40, 60  # on a zone map that can still be read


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
    given = filter(None, (result, boundaries, places))
    inputs = [file for path in given for file in companion_files(path)]
    with open_edition(result) as edition, ExitStack() as drafts:
        product, stored = edition.product, Furnishings.of(edition.product.outlines)
        furnishings = with_given_files(stored, boundaries, places, name_column, accepted)
        closer = checked_choices("--area", areas, _areas_on_map(edition, furnishings))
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
            _draw_sheets(edition, sheets, furnishings, {}, draft(output))
        else:
            images = {name: draft(path) for name, path in _image_paths(output, sheets).items()}
            _draw_sheets(edition, sheets, furnishings, images, None)
    return len(sheets)


def _image_paths(output: Path, sheets: Sequence[Sheet]) -> dict[str, Path]:
    suffix = "" if output.is_dir() else output.suffix.lower()
    if suffix == ".png":
        if len(sheets) > 1:
            raise ConfigError(
                f"--output {output} holds one sheet, and there are {len(sheets)}. Give a folder "
                "or a .pdf, or choose one with --layer, --site-class and --imt."
            )
        return {sheets[0].name: output}
    if output.is_file() or suffix in (".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".eps"):
        raise ConfigError(f"--output {output} must be a folder, or end in .pdf or .png.")
    return {sheet.name: output / f"{sheet.name}.png" for sheet in sheets}


def draw_formats(netcdf: Path, folder: Path, formats: Collection[str]) -> None:
    """Write `png/`, `atlas.pdf` and `contours/` in `folder`, as far as `formats` names them."""
    with open_edition(netcdf) as edition:
        if "contours" in formats:
            write_contours(edition, folder)
        if "png" in formats or "pdf" in formats:
            product, furnishings = edition.product, Furnishings.of(edition.product.outlines)
            sheets = list_sheets(product, product.keys(), _areas_on_map(edition, furnishings))
            images = _image_paths(folder / "png", sheets) if "png" in formats else {}
            atlas = folder / "atlas.pdf" if "pdf" in formats else None
            _draw_sheets(edition, sheets, furnishings, images, atlas)


def draw_zone_maps(edition: Edition, zone_maps: Sequence[ZoneMap], output: Path) -> None:
    """Write a PDF with a sheet for each zone map, or a PNG of the only one."""
    if (as_image := output.suffix.lower() == ".png") and len(zone_maps) > 1:
        raise ConfigError(
            f"--output {output} holds one sheet, and there are {len(zone_maps)}. Give a .pdf, or "
            "choose one with --layer, --site-class and --imt."
        )
    if (count := len(zone_maps[0].scale.labels)) > _MOST_STEPS:
        raise ConfigError(f"A sheet shows up to {_MOST_STEPS} steps, not {count:,}. Widen --steps.")
    stored = Furnishings.of(edition.product.outlines)
    settings = stored.settings.model_copy(update={"areas": {}})
    named = zone_maps[0].polygons if len(zone_maps[0].names) <= _MOST_NAMES else []
    places, names = shapely.get_coordinates(shapely.point_on_surface(named)), zone_maps[0].names
    furnishings = Furnishings(
        settings=settings, logo=stored.logo, places=places, names=names, are_zones=True
    )
    maps = FineMaps(edition, zone_view(edition, zone_maps))
    pages = map(Cartographer({"": maps}, furnishings).draw_zone_map, zone_maps)
    with sheet_style(stored.font), logging_warnings(), replacing(output) as draft:
        if as_image:
            render_png(next(pages), draft)()
            return
        with pdf_pages(draft, edition) as document:
            for page in pages:
                document.savefig(page.figure, dpi=300)


def _areas_on_map(edition: Edition, furnishings: Furnishings) -> list[str]:
    """Return the names of the closer sheets that can be drawn, and warn of the others."""
    whole, areas = View.of_edition(edition), furnishings.settings.areas
    found = [name for name, box in areas.items() if whole.closer(box)]
    for name in (name for name in areas if name not in found):
        _log.warning(
            "The area '%s' of `output.sheets.areas` lies outside the map, at %s, so it has no "
            "sheets. Write it as [west, south, east, north].",
            *(name, describe_box(*whole.lon_lat_box)),
        )
    return found


def _draw_sheets(
    edition: Edition,
    sheets: Sequence[Sheet],
    furnishings: Furnishings,
    images: Mapping[str, Path],
    atlas_path: Path | None,
) -> None:
    """Draw each sheet once, for both formats. Only compression can leave this thread."""
    whole, boxes = View.of_edition(edition), furnishings.settings.areas
    areas = dict.fromkeys(sheet.area for sheet in sheets)
    views = {area: whole.closer(boxes[area]) if area else None for area in areas}
    layers = {sheet.layer for sheet in sheets}
    maps = {area: FineMaps(edition, views[area], among=len(views), layers=layers) for area in areas}
    cartographer, add_to_atlas = Cartographer(maps, furnishings), None
    with sheet_style(furnishings.font), logging_warnings(), ExitStack() as stack:
        stack.enter_context(speaking_for(edition.product.outlines))
        if atlas_path:
            atlas = create_atlas(atlas_path, edition, sheets, furnishings)
            add_to_atlas = stack.enter_context(atlas)
        advance = stack.enter_context(stage("Drawing sheets", len(sheets)))

        def savers() -> Iterator[Callable[[], None]]:
            for sheet in sheets:
                page = cartographer.draw(sheet)
                if images:
                    yield render_png(page, images[sheet.name])
                if add_to_atlas:
                    add_to_atlas(page)
                page.figure.clear()  # its cycles would hold memory until a full collection
                advance()

        with closing(run_in_order(savers(), min(2, RunOptions().threads))) as saved:
            list(saved)
    if "" in areas:
        _report_overlays(furnishings, cartographer.basemaps())


def _report_overlays(furnishings: Furnishings, basemaps: Sequence[Basemap]) -> None:
    if furnishings.boundaries and "boundary" not in basemaps[0].lines:
        _log.warning("No line or polygon edge of the boundaries crosses the map.")
    largest = max(basemaps, key=lambda basemap: basemap.frame.width)
    if outside := len(furnishings.places) - len(largest.places) - len(largest.left_out):
        _log.warning("%d of %d places lie outside the map.", outside, len(furnishings.places))
    if left_out := largest.left_out:
        some = first_few([name or "one with no name" for name in left_out], 5)
        _log.warning("Places left off the sheets, for lack of room (%d): %s.", len(left_out), some)
