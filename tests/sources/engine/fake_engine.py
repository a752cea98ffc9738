"""Stands for the user's Python and its engine. It answers request.json with power laws.

The rate at x g is 1e-4·(x/m)^-3 a year, where m = (1 + lon/10)·(760/Vs30)^0.5. A file
`fake.json` beside the job changes what it does.
"""

import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

version = os.environ.get("FAKE_VERSION", "0")
if "--version" in sys.argv:
    sys.stdout.write(f"OpenQuake {version}\n")
    sys.exit()
request = json.loads(Path("request.json").read_text())
home = Path(request["job"]).parent
manner = json.loads((home / "fake.json").read_text())
seen = {"request": request, "environment": dict(os.environ), "folder": str(Path.cwd())}
if manner.get("hangs"):
    seen["worker"] = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"]).pid
(home / "seen.json").write_text(json.dumps(seen))
facts = {"version": version, "files": [], "components": [["A", "ROTD50"]], "fixed_ground": []}
for number, run in enumerate(request["runs"]):
    report = json.dumps(manner.get("report") or facts | manner)
    os.write(1, f"rtgm report: {report}\n[INFO] classical  50% [2 submitted]\n".encode())
    os.write(1, b"[WARNING] Sent 2 tasks\n[WARNING] The parameter 'x' is unknown, ignoring\n")
    if manner.get("hangs"):
        sys.stdin.read()
    keys, years = run["keys"], manner.get("years", 50)
    listed = keys.get("sites", "0 0, 1 0, 0 1, 1 1").split(",")
    lon, lat = np.array(sorted(site.split() for site in listed), float)[manner.get("loses", 0) :].T
    vs30 = np.zeros_like(lon) + manner.get("vs30", run["columns"].get("vs30", 190 + 570 * lat))
    levels = np.array([*ast.literal_eval(keys["intensity_measure_types_and_levels"]).values()])
    scale = (1 + lon / 10) * np.sqrt(760 / vs30)
    chances = -np.expm1(-years * 1e-4 * (levels / scale[:, None, None]) ** -3.0)
    sites = {"lon": lon, "lat": lat, "vs30": vs30, "z1pt0": 0 * lon + 40}
    np.savez(f"curves-{number}.npz", probabilities=chances.astype("f4"), years=years, **sites)
