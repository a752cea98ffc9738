"""`make bench`: generate a national input, and print speed and memory as ratios within one run."""

import compileall
import multiprocessing
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

import rtgm_cli
from benchmarks import capped, command, lookup, losses, nation, risk, solvers, sources

SIX = ("PGA", "SA0P1", "SA0P2", "SA0P5", "SA1P0", "SA2P0")
PERIODS = (
    "0.01 0.02 0.03 0.05 0.075 0.1 0.15 0.2 0.25 0.3 0.4 0.5 0.75 1.0 1.5 2.0 3.0 4.0 5.0 7.5 10.0"
)
VS30 = (1500, 1080, 760, 530, 365, 260, 185, 150)
PARTS = ("solvers", "map", "capped", "large", "risk", "sources", "loss", "lookup", "full", "site")


def apart(function, *arguments):
    """Call a function in a new process: a child's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def generate(path, seed, rows, columns=nation.COLUMNS):
    if not path.exists():
        apart(nation.write, path, seed, rows, columns)
    return path


def link(path, source):
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.symlink_to(source)


def show(title, lines):
    print(f"\n{title}")
    for label, value in lines:
        print(f"  {label:<36}{value}", flush=True)


def measure_large(folder, rows, slices):
    """Compare one slice of ten times the sites with ten of the usual size: the same bytes."""
    generate(folder / "large/SA0P2/curves.csv", 0, rows * 5, nation.COLUMNS * 2)
    for number, period in enumerate(PERIODS.split()[:10]):
        link(folder / f"ten/SA({period})/curves.csv", slices[number % len(slices)])
    link(folder / "one/SA0P2/curves.csv", slices[0])
    one, ten, large = (command.make_maps(folder / name) for name in ("one", "ten", "large"))
    return [
        ("rtgm map", f"{large.seconds:.2f} s, {large.megabytes:.0f} MB"),
        ("time per site", f"{large.seconds / 10 / one.seconds:.2f} × that of one usual slice"),
        ("", f"{large.seconds / ten.seconds:.2f} × that of ten usual slices"),
    ]


def measure_lookup(folder, slices):
    for number, imt in enumerate(lookup.IMTS):
        link(folder / "thirteen/BC" / imt / "curves.csv", slices[number % len(slices)])
    return lookup.measure(folder / "thirteen")


def link_full(folder, slices):
    imts = ["PGA", *(f"SA({period})" for period in PERIODS.split())]
    for number, name in enumerate(f"vs30-{vs30}/{imt}" for vs30 in VS30 for imt in imts):
        link(folder / "full" / name / "curves.csv", slices[number % len(slices)])
    return folder / "full"


def measure_from_sources(parts, openquake):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if "sources" in parts:
            lines = sources.measure_manila(folder / "hazard", openquake)
            show("rtgm hazard: the Manila job, in processor time", lines)
            show("rtgm hazard: its sources, 176 slices", sources.measure_sites(folder / "hazard"))
            show(
                "rtgm hazard: one class, ten times the sources or the sites",
                sources.measure_sources(folder / "hazard"),
            )
            show(
                "rtgm hazard: the check against the plain sum",
                sources.measure_check(folder / "hazard"),
            )
        if "loss" in parts:
            lines = losses.measure_reference(folder, openquake)
            show("rtgm loss: the reference portfolio, in processor time", lines)
            show("rtgm loss: many assets", losses.measure_assets(folder))


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--keep", type=click.Path(path_type=Path), help="Keep the input here, for reuse.")
@click.option("--rows", default=nation.ROWS, help="Fewer rows of sites, for a quick trial.")
@click.option(
    "--openquake",
    type=click.Path(exists=True, path_type=Path),
    envvar="RTGM_OPENQUAKE",
    help="A Python that has OpenQuake, to time beside `rtgm hazard` and `rtgm loss`.",
)
def main(parts, keep, rows, openquake):
    parts, sites = parts or PARTS[:-2], rows * nation.COLUMNS
    compileall.compile_dir(Path(rtgm_cli.__file__).parent, quiet=1)  # as an installation does
    if "solvers" in parts:
        show(f"Solvers: {sites:,} curves, one core", apart(solvers.measure, rows))
    measure_from_sources(parts, openquake and openquake.absolute())
    if set(parts) <= {"solvers", "sources", "loss"}:
        return
    with tempfile.TemporaryDirectory() as temporary:
        folder = (keep or Path(temporary)).absolute() / f"{rows}-rows"
        slices = [
            generate(folder / "six" / imt / "curves.csv", n, rows) for n, imt in enumerate(SIX)
        ]
        if "map" in parts:
            lines = command.measure(folder / "six", repeats=5)
            eight = command.make_maps(folder / "six", "--workers", 8)
            lines.append(("  with --workers 8", f"{eight.megabytes:.0f} MB"))
            show(f"6 slices of {sites:,} sites", lines)
        if "capped" in parts:
            lines = capped.measure_map(folder / "six", repeats=3)
            show(f"6 slices of {sites:,} sites, capped by 300 faults", lines)
        if "large" in parts:
            show(f"1 slice of {10 * sites:,} sites", measure_large(folder, rows, slices))
        if "risk" in parts:
            show(
                f"rtgm risk: 10 buildings of 3 states, {sites:,} sites",
                risk.measure(folder / "six"),
            )
        if "lookup" in parts:
            show(
                f"The lookup page of 13 periods at {sites:,} sites", measure_lookup(folder, slices)
            )
        if "full" in parts:
            lines = command.measure(link_full(folder, slices), repeats=1)
            show(f"176 slices of {sites:,} sites", lines)
        if "site" in parts:
            lines = capped.measure_site(link_full(folder, slices))
            show(f"One site of a capped edition of 176 slices of {sites:,} sites", lines)


if __name__ == "__main__":
    main()
