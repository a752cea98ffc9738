"""`rtgm init`."""

from pathlib import Path

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import LOG, format_table, quote_for_shell, report, show


@click.command("init")
@click.argument("words", nargs=-1, metavar="[NAME] [DIR]")
@click.option(
    "--from",
    "hazard",
    type=click.Path(path_type=Path),
    metavar="HAZARD_PATH",
    help="In place of NAME: write DIR/rtgm.yaml for your curves (a file, folder or archive), "
    "or for an OpenQuake job.ini or source model.",
)
@click.option(
    "--translation", type=options.FILE, help="Write a gettext file to fill in, such as fr.po."
)
@options.verbosity
def command(words: tuple[str, ...], hazard: Path | None, translation: Path | None) -> None:
    """Write an example, or a config for your own files.

    The example NAME becomes DIR/NAME.yaml, with its data beside it. With no NAME, the examples are
    listed. DIR is the working folder by default. No file is ever overwritten.

    \b
    Examples:
      rtgm init manila example
      rtgm init --from exports/ edition2026
      rtgm init --from model/job.ini edition2026
    """
    from rtgm_cli.start.examples import list_examples, write_example

    if len(words) > (1 if hazard else 2) or (translation and (words or hazard)):
        raise click.UsageError(
            "Give NAME [DIR], or --from HAZARD_PATH [DIR], or --translation. Quote a pattern."
        )
    if translation:
        from rtgm_cli.files.translations import write_translation

        write_translation(translation)
        report(f"Wrote {translation}. Fill it in, and give it as --language.", verbatim=True)
    elif hazard:
        from rtgm_cli.start.first_config import write_first_config

        draft = write_first_config(hazard, Path(*words))
        if draft.blanks:
            keys = ", ".join(draft.blanks)
            LOG.warning("The files do not say everything. In %s, fill in %s.", draft.path, keys)
        if draft.proposed:
            keys = " and ".join(draft.proposed)
            LOG.warning("In %s, %s are only proposals. Choose your own.", draft.path, keys)
        if draft.needs_engine:
            LOG.warning("This job needs `sources.engine: openquake`, so pass --openquake PYTHON.")
        if draft.problems:
            LOG.warning("Not all of %s can be computed. `rtgm check` says what to change.", hazard)
        _say_next(draft.path, draft.command)
    elif words:
        job = next((job for job in ("risk", "loss") if words[0].endswith(f"-{job}")), "map")
        _say_next(write_example(words[0], Path(*words[1:])), job)
    else:
        show(format_table(["example", "title"], list(list_examples().items())))
        show("\nWrite one with: rtgm init NAME [DIR]")


def _say_next(config: Path, job: str) -> None:
    command = f"rtgm {job} --config {quote_for_shell(str(config))}"
    report(f"Wrote {config}. Next: {command}", verbatim=True)
