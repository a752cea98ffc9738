"""The main job: hazard curves to design maps, in five steps. Each has a folder beside this file."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rtgm_cli.config.loader import Config
from rtgm_cli.editions.folder.depfile import encode_depfile
from rtgm_cli.editions.folder.publication import Published, publishing, refuse_overwrite
from rtgm_cli.editions.folder.swap import write_durably
from rtgm_cli.editions.records.manifest import MANIFEST
from rtgm_cli.editions.records.notes import notes_entry
from rtgm_cli.maps.plan.plan import Plan, make_plan
from rtgm_cli.maps.solve.solved_hazard import solve_hazard
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.missed_peaks import warn_of_missed_peaks
from rtgm_cli.maps.values.placement import place, sites_to_cap
from rtgm_cli.maps.write.contents import MapContents
from rtgm_cli.maps.write.map_files import Presenter, stage_maps
from rtgm_cli.maps.write.record import map_record, report_flags
from rtgm_cli.maps.write.summary import map_product
from rtgm_cli.notes import gathering_notes
from rtgm_cli.parallel import RunOptions, stage

NETCDF = "rtgm.nc"


@dataclass(frozen=True, kw_only=True)
class MapRequest:
    """What the caller asks for, beside the config."""

    strict: bool = False  # publish nothing if a site is flagged
    depfile: Path | None = None  # where to write a Make rule
    with_netcdf: bool = False  # write `rtgm.nc` whatever the formats


def run_map(
    config: Config, options: RunOptions, request: MapRequest, presenter: Presenter
) -> Published:
    """Make and publish an edition, from a config that has `hazard`."""
    # 1. Plan: from the config and the headers of the hazard files.
    plan, contents, make_rule = plan_map(config, request)
    folder = config.settings.output.directory.path

    with publishing(folder, "map", plan.inputs) as publication, gathering_notes(plan.notes):
        # 2. Read, and 3. solve: a block of curves at a time, so that memory stays small.
        with_risk = "collapse_risk" in contents.layers
        solved = solve_hazard(plan.entries, options, publication.scratch, with_risk=with_risk)

        # 4. Cap: the ingredients give the capped design value wherever they are sampled.
        with stage("Gridding"):
            placement = place(plan, solved.layout, also=("netcdf",) if request.with_netcdf else ())
        ingredients = Ingredients(plan, solved, sites_to_cap(plan, placement))
        record = map_record(plan, solved, placement, ingredients)
        report_flags(record["flags"], strict=request.strict)

        # 5. Write: to a staging folder, which then replaces the earlier edition.
        if "csv" in placement.formats:
            contents.write_tables(publication.staged, ingredients, placement, solved.site_names())
        if has_maps := placement.formats != ("csv",):
            tasks = contents.tasks(ingredients, placement)
            warn_of_missed_peaks(plan, placement, ingredients)
        record["notes"] = notes_entry(plan.caveats())  # now that every step has had its say
        if has_maps:
            stage_maps(
                publication,
                map_product(plan, placement, contents.layers),
                tasks,
                record,
                file_name=NETCDF,
                formats=placement.formats,
                threads=options.threads,
                presenter=presenter,
                store_more=partial(contents.store_run, plan, ingredients, placement),
            )
        if request.depfile:  # first, so that Make never sees a new manifest with old inputs
            write_durably(request.depfile, make_rule)
        with stage("Publishing"):
            return Published(folder, publication.publish(record), record)


def plan_map(config: Config, request: MapRequest) -> tuple[Plan, MapContents, bytes]:
    """Return the plan, the edition's contents and the Make rule: all that can fail early."""
    plan = make_plan(config)
    contents = MapContents.of(plan)
    if request.depfile is None:
        return plan, contents, b""
    refuse_overwrite(request.depfile, plan.inputs)
    target = plan.settings.output.directory.path / MANIFEST
    return plan, contents, encode_depfile(target, plan.stated_inputs)
