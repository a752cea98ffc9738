"""Run `script.py` under the user's Python, in a folder and a database of its own."""

import json
import logging
import os
import re
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.ground_motion.openquake.process import WHICH_PYTHON, find_interpreter
from rtgm_cli.sources.engine import script

_log = logging.getLogger(__name__)
_PROGRESS = re.compile(r"\] classical\w* +(\d+)% \[")
_WARNING = re.compile(r"\[(?:WARNING|ERROR)\] (.+)")
# These warnings tell of the engine's tasks, memory and syntax, and not of the hazard.
_CHATTER = re.compile(
    r"\btasks\b|workers|_cores|RateMap|Importing|number of contexts|multiFaultSources"
    r"|potential logic tree paths|deprecated|obsolete"
)
_LINES_OF_ERROR = 4


@contextmanager
def running_engine(
    python: Path, folder: Path, workers: int | None
) -> Iterator[Iterator[dict[str, Any]]]:
    """Yield the engine's reports as they come. However the block ends, the engine ends too."""
    pipe, environment = subprocess.PIPE, engine_environment(folder, workers)
    try:
        child = subprocess.Popen(
            [python, script.__file__],
            stdin=pipe,
            stdout=pipe,
            stderr=subprocess.STDOUT,
            cwd=folder,
            env=environment,
            start_new_session=True,
        )
    except OSError as error:
        raise ConfigError(f"Cannot run {python}: {error.strerror}. {WHICH_PYTHON}") from error
    with child:  # leaving it closes the script's input, which stops the script on Windows too
        try:
            yield _reports(child, python)
        finally:
            if sys.platform != "win32":
                with suppress(OSError):
                    os.killpg(child.pid, signal.SIGTERM)


def engine_name(python: Path) -> str | None:
    """Return the engine's name and version, as a manifest has them, if it can be asked."""
    with suppress(ConfigError, OSError), scratch_folder() as folder:
        command = [str(find_interpreter(python)), script.__file__, "--version"]
        said = subprocess.run(
            command, capture_output=True, cwd=folder, env=engine_environment(folder, 1)
        )
        if version := re.search(rb"(?m)^OpenQuake \S+", said.stdout):
            return version[0].decode()
    return None


def engine_environment(folder: Path, workers: int | None) -> dict[str, str]:
    """The user's OQ_ variables are left out: some thin the sites, or name a shared database."""
    (folder / "openquake.cfg").write_text(
        f"[dbserver]\nfile = {folder / 'db.sqlite3'}\nhost = 127.0.0.1\n"
        f"[directory]\nshared_dir =\ncustom_tmp = {folder}\n",
        encoding="utf-8",
    )
    return {name: value for name, value in os.environ.items() if not name.startswith("OQ_")} | {
        "CI": "1",  # no check for a newer version
        "LOGNAME": "rtgm",  # a user named openquake would be sent to the shared database
        "OQ_CONFIG_FILE": str(folder / "openquake.cfg"),
        "OQ_DATADIR": str(folder),
        "OQ_DISTRIBUTE": "no" if workers == 1 else "processpool",
        "OQ_NUM_CORES": str(workers or os.environ.get("OQ_NUM_CORES", "")),
    }


def _reports(child: "subprocess.Popen[bytes]", python: Path) -> Iterator[dict[str, Any]]:
    last: deque[str] = deque(maxlen=_LINES_OF_ERROR)
    for line in filter(None, (raw.decode(errors="replace").strip() for raw in child.stdout or ())):
        _log.info("OpenQuake: %s", line)
        last.append(line)
        if line.startswith(script.REPORT):
            report = json.loads(line.removeprefix(script.REPORT))
            if "No module named 'openquake" in report.get("error", ""):
                raise ConfigError(f"{python} cannot import OpenQuake. {WHICH_PYTHON}")
            if "error" in report:
                raise _failure("stopped", report["error"].strip().splitlines())
            yield report
        elif progress := _PROGRESS.search(line):
            yield {"percent": int(progress[1])}
        elif (warning := _WARNING.match(line)) and not _CHATTER.search(line):
            yield {"warning": warning[1]}
    if code := child.wait():
        raise _failure(f"ended with the code {code}", last)


def _failure(how: str, lines: Iterable[str]) -> DataError:
    said = "".join(f"\n   {line.strip()[:400]}" for line in list(lines)[-_LINES_OF_ERROR:])
    return DataError(f"OpenQuake {how}:{said}\nFor its whole log, run again with --verbose.")
