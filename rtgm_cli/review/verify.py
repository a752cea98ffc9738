"""`rtgm verify`: an edition's files against its manifest."""

from pathlib import Path

from rtgm_cli.editions.records.manifest import MANIFEST, DamagedManifestError, read_manifest
from rtgm_cli.errors import CheckError, DataError
from rtgm_cli.files.disk.checksums import read_checksum


def verify(folder: Path) -> int:
    """Return how many files match, or raise `CheckError` naming all that do not.

    A file of the edition, such as `rtgm.nc`, may stand for its folder.
    """
    named = folder if folder.is_file() else None
    if named:
        folder = named.parent
    if not folder.is_dir():
        raise DataError(f"{folder}: no such folder. Give the folder that holds {MANIFEST}.")
    if not (folder / MANIFEST).is_file():
        raise CheckError(
            f"{folder} has no {MANIFEST}, so nothing vouches for its files. "
            "If a run was killed there, run it again."
        )
    try:
        outputs = read_manifest(folder / MANIFEST)["outputs"]
    except DamagedManifestError as error:
        raise CheckError(str(error)) from None
    if named and named.name not in {MANIFEST, *(output["path"] for output in outputs)}:
        raise CheckError(f"{folder / MANIFEST} does not list {named.name}, so cannot vouch for it.")
    problems = []
    for output in outputs:
        path = folder / output["path"]
        if not path.is_file():
            problems.append(f"  {path} is missing")
        elif path.stat().st_size != output["bytes"] or read_checksum(path) != output["sha256"]:
            problems.append(f"  {path} has changed")
    if problems:
        heading = f"{len(problems)} of {len(outputs)} files do not match {folder / MANIFEST}:"
        raise CheckError("\n".join([heading, *problems]))
    return len(outputs)
