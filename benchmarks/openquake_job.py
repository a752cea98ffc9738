"""Run a job and export its results as CSV, under OpenQuake's Python and on loopback only.

The arguments are the path of rtgm's own script for the engine, and the job.
"""

import runpy
import sys
from importlib import import_module


def run_job(script: str, job: str) -> None:
    import_module("openquake.calculators")
    runpy.run_path(script)["listen_on_loopback"]()
    database = import_module("openquake.commonlib.dbapi").db
    import_module("openquake.server.db.actions").upgrade_db(database)
    with import_module("openquake.commonlib.logs").init(job) as log:
        calculators = import_module("openquake.calculators.base").calculators
        calculators(log.get_oqparam(), log.calc_id).run(exports="csv")


if __name__ == "__main__":
    run_job(*sys.argv[1:])
