"""Writing an edition's lookup page: for a run, and for `rtgm plot --format html`."""

import base64
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.editions.edition import Edition, open_edition
from rtgm_cli.editions.folder.publication import Publication, publishing, refuse_overwrite
from rtgm_cli.editions.furnishings import Furnishings, speaking_for
from rtgm_cli.editions.records.manifest import MANIFEST, new_record
from rtgm_cli.editions.wording import metadata, worded
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import read_checksum, stamp
from rtgm_cli.files.vectors.vectors import companion_files
from rtgm_cli.grids.coordinates import SAME_PLACE
from rtgm_cli.language import BLANK, ENGLISH, decimal_sign, phrase, spoken
from rtgm_cli.maps.plan.sheet_inputs import with_given_files
from rtgm_cli.maps.values.position_weights import position_reach
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.parallel import single_blas_thread, stage
from rtgm_cli.publish.lookup.backdrop import describe_backdrop
from rtgm_cli.publish.lookup.columns import LookupColumns
from rtgm_cli.publish.lookup.ground import describe_ground
from rtgm_cli.publish.lookup.page_folder import INDEX, PageFolder
from rtgm_cli.publish.lookup.rules import shared_rules
from rtgm_cli.publish.lookup.site_classes import describe_classes
from rtgm_cli.publish.lookup.surface import EditionSurface
from rtgm_cli.publish.lookup.tiles.checks import PROMISE
from rtgm_cli.publish.lookup.tiles.packing import FINE_STEP, pack_columns, pack_tile
from rtgm_cli.publish.lookup.tiles.tiling import TILE_VALUES, Tiler
from rtgm_cli.publish.lookup.words import page_words

_LOGO_PIXELS = (480, 160)


def stage_lookup_page(netcdf: Path, publication: Publication) -> None:
    """Add the folder `web` to an edition, from its finished NetCDF file."""
    with open_edition(netcdf) as edition:
        furnishings = Furnishings.of(edition.product.outlines)
        write_lookup_page(
            edition, furnishings, lambda name, text: publication.add(f"web/{name}", text)
        )


def write_lookup_page(
    edition: Edition, furnishings: Furnishings, add: Callable[[str, bytes], None]
) -> None:
    """Hand each file of the page to `add`, with its name from the top of the page's folder."""
    columns, folder = LookupColumns(edition), PageFolder(add)
    run = columns.run
    has_area = position_reach(run.layout, run.settings) > 0
    with single_blas_thread():
        values = _add_tiles(columns, folder) if has_area else {}
        if not run.layout.reach(run.settings.max_gap):
            values |= _add_sites(columns, folder)
    long_period = run.long_period
    long_period_file = long_period and folder.add_data("long-period", long_period.to_record())
    english = {**_about(run), "words": page_words(), "decimalMark": "."}  # for the file of values
    with speaking_for(edition.product.outlines):
        folder.finish(
            {
                **_about(run),
                "logo": _logo(furnishings.logo),
                "words": page_words(),
                "english": None if spoken.get() is ENGLISH else english,
                "decimalMark": decimal_sign(),
                "blank": BLANK,
                "promise": PROMISE,
                **values,
                **shared_rules(run),
                **describe_classes(columns, furnishings, folder),
                "ground": describe_ground(edition, folder),
                "longPeriod": long_period_file,
                "map": describe_backdrop(run, furnishings, folder),
            }
        )


def _about(run: StoredRun) -> dict[str, Any]:
    """Return the edition's title, its comment, and what says whose it is."""
    attributes, checksum = worded(run.edition.product.attributes), read_checksum(run.edition.path)
    edition = attributes.get("edition")
    imprint = attributes.get("institution"), edition and phrase("Edition: {name}", name=edition)
    return {
        "title": attributes.get("title", ""),
        "comment": attributes.get("comment", ""),
        "imprint": " · ".join(filter(None, imprint)),
        "checksum": checksum,
        "codeTitle": run.basis.code.title if run.basis else None,
        "facts": [
            *metadata(attributes).items(),
            (phrase("Made by"), attributes.get("history", "rtgm")),
            (phrase("SHA-256 of rtgm.nc"), checksum),
        ],
    }


def _add_tiles(columns: LookupColumns, folder: PageFolder) -> dict[str, Any]:
    surface = EditionSurface(columns)
    root = surface.root_squares()
    tiler = Tiler(root, surface)
    extents: list[list[int]] = []
    blocks = list(tiler.blocks())
    with stage("Making the lookup page", len(blocks)) as advance:
        for block in blocks:
            for tile in tiler.tiles(block):
                folder.add_data(f"tile-{len(extents)}", pack_tile(tile, columns.kinds))
                extents.append(list(vars(tile.square).values()))
            advance()
    grid = {"west": root.west, "south": root.south, "steps": (root.x_step, root.y_step)}
    cell_side = root.side if surface.own_lattice else None  # such a square has sites as corners
    return {"squares": grid | {"side": root.side, "cellSide": cell_side, "tiles": extents}}


def _add_sites(columns: LookupColumns, folder: PageFolder) -> dict[str, Any]:
    """Scattered places have no values just past them, so the page has a row for each."""
    sites, region = columns.run.layout.sites, columns.run.region
    kept = region.contains(sites.lon, sites.lat) if region else slice(None)
    lon, lat, count = sites.lon[kept], sites.lat[kept], max(TILE_VALUES // len(columns.kinds), 1)
    for number, start in enumerate(range(0, len(lon), count)):
        values = columns.values(lon[start : start + count], lat[start : start + count])
        folder.add_data(f"sites-{number}", {"values": pack_columns(values, columns.kinds)})
    positions = np.column_stack([lon, lat]).round(5).tolist()
    found = {"positions": positions, "inTile": count, "metres": SAME_PLACE, "margin": FINE_STEP}
    return {"sites": found}


def _logo(png: bytes) -> str | None:
    """Return the logo as an address that holds it, at no more than the size that is shown."""
    if not png:
        return None
    from PIL import Image

    smaller = io.BytesIO()
    with Image.open(io.BytesIO(png)) as image:
        image.thumbnail(_LOGO_PIXELS)
        image.save(smaller, "PNG")
    return f"data:image/png;base64,{base64.b64encode(smaller.getvalue()).decode()}"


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
        inputs = {file: stamp(file) for path in given for file in companion_files(path)}
        if not (output / MANIFEST).exists():  # it may be the `web` of an edition
            refuse_overwrite(output / INDEX, inputs)
        with publishing(output, "plot", inputs) as publication:
            write_lookup_page(edition, furnishings, publication.add)
            publication.publish(new_record("plot"))
    return output / INDEX
