"""`rtgm site RESULT.nc`: the answer that the config would give, from what its edition stores."""

import logging
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rtgm_cli.editions.edition import open_edition
from rtgm_cli.editions.furnishings import speaking_for
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.publish.answer.answer import AnswerBasis, SiteAnswer
from rtgm_cli.publish.answer.at_position import Position, answer_at, in_context, locate
from rtgm_cli.publish.answer.site_class import GivenGround, choose_class

if TYPE_CHECKING:
    from rtgm_cli.publish.site.report import ReportRequest

_log = logging.getLogger(__name__)


def run_stored_site(
    result: Path,
    position: Position,
    ground: GivenGround,
    *,
    risk_category: str | None = None,
    plot: Path | None = None,
    report: "ReportRequest | None" = None,
) -> SiteAnswer:
    """Answer at a position, reading only the sites around it."""
    if plot:
        from rtgm_cli.publish.site.figure import check_plot_path, write_spectra

        check_plot_path(plot, [result])
    if report:
        report.check([result])
    with open_edition(result) as edition:
        run = StoredRun.of(edition)
        if risk_category and not run.basis:
            raise ConfigError(f"--risk-category needs a `code`, and {result} has none.")
        if run.basis:
            run.basis.code.importance_class(risk_category)
        answer = stored_answer(run, position, ground)
        if report:
            with speaking_for(edition.product.outlines):
                report.from_edition(answer, run)
    if plot:
        with speaking_for(edition.product.outlines):
            write_spectra(plot, answer, risk_category)
        _log.warning(
            "An edition holds no hazard curves, so the figure has only the spectra. "
            "For the curves, fragilities and risk integrands, use --config."
        )
    return answer


def stored_answer(run: StoredRun, position: Position, ground: GivenGround) -> SiteAnswer:
    """Answer at a position of an open edition."""
    weights = locate(position, run.layout, run.settings, run.region)
    on_the_map = partial(_class_of_the_cell, run, position) if run.settings.vs30 else None
    chosen = choose_class(ClassChoices(run.slices, run.basis), ground, on_the_map)
    answer = answer_at(position, run.layout, weights, run, AnswerBasis.of_run(run), chosen)
    answer = in_context(answer, ground, run.region, run.long_period)
    run.warn_if_cap_is_interpolated(weights)
    if run.settings.target.method == "closed-form" and not answer.spectrum[0].fit:
        _log.warning(
            "%s does not hold the closed form's fit. For that, use --config.", run.edition.path
        )
    if run.settings.deterministic.has_motions and "collapse_risk" not in run.edition.product.layers:
        _log.warning(
            "%s was made without `collapse_risk`. For that value, use --config.", run.edition.path
        )
    return answer


def _class_of_the_cell(run: StoredRun, position: Position) -> str:
    classes = run.cell_classes(*np.array(position)[:, None])
    if classes is None or not classes[0]:
        raise DataError(
            f"{run.edition.path} has no `site_class_local` at this position, so the ground is "
            "unknown. Pass --site-class or --vs30."
        )
    _log.warning(
        "Showing site class %s, that of the map's cell. For the site's own ground, pass "
        "--site-class or --vs30.",
        classes[0],
    )
    return str(classes[0])
