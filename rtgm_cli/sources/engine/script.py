"""The program that runs a job in the user's OpenQuake, once for each site class.

It imports nothing of rtgm's, and keeps to Python 3.9. It reads request.json in the working folder,
leaves the curves there, and reports in lines of JSON among the engine's own log.
"""

from __future__ import annotations

import csv
import importlib
import json
import logging
import os
import sys
import threading
import traceback
from pathlib import Path
from typing import Any

import numpy as np

REPORT = "rtgm report: "


def _library(name: str) -> Any:
    return importlib.import_module(f"openquake.{name}")


def _report(**facts: Any) -> None:
    os.write(1, f"\n{REPORT}{json.dumps(facts)}\n".encode())


def _end_with_rtgm() -> None:
    """Standard input closes however rtgm ends, even if it is killed."""
    os.read(0, 1)
    for worker in importlib.import_module("psutil").Process().children(recursive=True):
        worker.terminate()
    os._exit(1)


def listen_on_loopback() -> None:
    """The engine takes its workers' results on every address, and has no setting for that."""
    socket = importlib.import_module("zmq").Socket
    bind = socket.bind
    socket.bind = lambda self, address: bind(self, address.replace("0.0.0.0", "127.0.0.1"))


def _parameters(request: dict[str, Any], run: dict[str, Any]) -> dict[str, Any]:
    """Return the job's parameters, with the request's changes."""
    reader = _library("commonlib.readinput")
    stated: dict[str, Any] = reader.get_params(request["job"], dict.fromkeys(request["files"], ""))
    inputs = stated["inputs"]
    if "sites" in inputs and "reference_vs30_value" not in stated:  # it serves as a site model
        inputs["site_model"] = [inputs.pop("sites")]
    for key in request["drop"]:
        stated.pop(key, None)
    stated.update(run["keys"], export_dir=str(Path.cwd()))
    if "site_model" in inputs and run["columns"]:  # which would beat the reference values
        table = reader.get_site_model(reader.get_oqparam({**stated, "inputs": dict(inputs)}))
        names = [name for name in table.dtype.names if name not in run["columns"]]
        columns = [table[name].astype(int if table[name].dtype == bool else str) for name in names]
        with Path("site_model.csv").open("w", newline="", encoding="utf-8") as file:
            rows = ([*row, *run["columns"].values()] for row in np.transpose(columns))
            csv.writer(file).writerows([[*names, *run["columns"]], *rows])
        inputs["site_model"] = [str(Path("site_model.csv").absolute())]
    return stated


def _components(model: Any) -> list[list[str]]:
    """Return the name and the component of a model, and of the models that it wraps."""
    component = getattr(model.DEFINED_FOR_INTENSITY_MEASURE_COMPONENT, "name", "HORIZONTAL")
    inner = [*getattr(model, "gsims", ()), *filter(None, [getattr(model, "gmpe", None)])]
    found = [pair for member in inner for pair in _components(member)]
    is_wrapper = found and "VERTICAL" not in component.upper()
    return found if is_wrapper else [[type(model).__name__, component.upper()]]


def _ground_of(model: Any) -> set[str]:
    return {"vs30", "siteclass", "soiltype", "ec8", "ec8_p18"} & {*model.REQUIRES_SITES_PARAMETERS}


def _calculate(parameters: dict[str, Any], imts: list[str], answer: str) -> None:
    with _library("commonlib.logs").init(parameters) as log:
        job = log.get_oqparam()
        by_region = _library("commonlib.readinput").get_full_lt(job).gsim_lt.values
        models = [model for listed in by_region.values() for model in listed]
        _report(
            version=_library("baselib").__version__,
            files=_library("commonlib.readinput").get_input_files(job),
            components=[pair for model in models for pair in _components(model)],
            fixed_ground=[str(model) for model in models if _ground_of(model) != {"vs30"}],
        )
        calculator = _library("calculators.base").calculators(job, log.calc_id)
        calculator.run()
        with _library("commonlib.datastore").read(log.calc_id) as store:
            sites, order = store["sitecol"], [list(job.imtls).index(imt) for imt in imts]
            means = store["hcurves-stats"][:, list(job.hazard_stats()).index("mean")]
            columns = {name: sites.array[name] for name in sites.array.dtype.names}
            years = job.investigation_time
            np.savez(answer, probabilities=means[sites.sids][:, order], years=years, **columns)
        calculator.datastore.close()


def _run_request() -> None:
    threading.Thread(target=_end_with_rtgm, daemon=True).start()
    request = json.loads(Path("request.json").read_text(encoding="utf-8"))
    logging.basicConfig(level=logging.INFO, format="[%(levelname)s] %(message)s")
    try:
        _library("calculators")
        listen_on_loopback()
        _library("server.db.actions").upgrade_db(_library("commonlib.dbapi").db)
        for number, run in enumerate(request["runs"]):
            _calculate(_parameters(request, run), request["imts"], f"curves-{number}.npz")
    except (Exception, SystemExit) as error:
        _report(error="".join(traceback.format_exception_only(type(error), error)))
        sys.exit(1)


if __name__ == "__main__":
    if "--version" in sys.argv:
        os.write(1, f"\nOpenQuake {_library('baselib').__version__}\n".encode())
    else:
        _run_request()
