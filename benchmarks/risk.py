"""`rtgm risk` for 10 buildings of 3 damage states: peak memory, and the cost of a state.

Times are CPU times, in units of one exact solve of a slice whose curves are already in memory.
"""

import json
import logging
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rtgm_cli.config.loader import load_config
from rtgm_cli.core.solver import solve_cleaned
from rtgm_cli.core.target import Target
from rtgm_cli.maps.plan.plan import make_plan
from rtgm_cli.maps.solve.solved_rows import clean_block
from rtgm_cli.parallel import RunOptions
from rtgm_cli.risk.sites.run import run_risk

PERIODS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.0)  # seven lie between the slices
STATES = {"IO": (0.32, 0.55, 0.1), "LS": (0.63, 0.53, 0.4), "CP": (1.12, 0.64, 1.0)}


def measure(folder: Path) -> list[tuple[str, str]]:
    """Run on `folder`/SA0P2/curves.csv and SA1P0/curves.csv, with every default output."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        config = Path(scratch) / "risk.yaml"
        hazard = [{"path": f"../{imt}/curves.csv"} for imt in ("SA0P2", "SA1P0")]
        config.write_text(json.dumps({"hazard": hazard, "buildings": _buildings()}))
        child = subprocess.run(
            [sys.executable, __file__, config], check=True, stdout=subprocess.PIPE, text=True
        )
    found = json.loads(child.stdout)
    unit = found["exact"] * len(PERIODS) * len(STATES)
    return [
        ("peak memory", f"{found['peak'] / 1e6:.0f} MB"),
        ("a state, in exact solves", f"{found['Integrating'] / unit:.2f}"),
        ("with reading and 430 maps written", f"{found['whole'] / unit:.2f}"),
    ]


def _buildings() -> list[dict]:
    return [
        {
            "name": f"type{number}",
            "imt": f"SA({period})",
            "damage_states": {
                name: {
                    "median": median * (1 + number / 10),
                    "beta": beta,
                    "repair_cost_ratio": cost,
                }
                for name, (median, beta, cost) in STATES.items()
            },
        }
        for number, period in enumerate(PERIODS)
    ]


class _StageClock(logging.Handler):
    """Notes the CPU time of each stage, which logs its name as it ends."""

    def __init__(self) -> None:
        super().__init__()
        self.seconds, self._last = {}, time.process_time()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            now = time.process_time()
            self.seconds[record.getMessage().partition(":")[0]], self._last = now - self._last, now


def _peak_bytes() -> int:
    """On Linux `ru_maxrss` starts from the parent's size, and VmHWM does not."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _run(path: Path) -> dict[str, float]:
    config, clock = load_config(path), _StageClock()
    logger = logging.getLogger("rtgm_cli")
    logger.addHandler(clock)
    logger.setLevel(logging.INFO)
    start = time.process_time()
    run_risk(config, RunOptions(workers=2))
    found = {"whole": time.process_time() - start, "peak": _peak_bytes(), "exact": 0.0}

    for pending in make_plan(config).entries[0].hazard.blocks():
        cleaned = clean_block(pending())
        start = time.process_time()
        solve_cleaned(cleaned, Target(), use_fast=False)
        found["exact"] += time.process_time() - start
    return found | clock.seconds


if __name__ == "__main__":
    print(json.dumps(_run(Path(sys.argv[1]))))
