"""How long a whole command takes, beside Python with the libraries that it cannot do without."""

import math
import os
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sims.speed import widths
from sims.speed.timing import ROUNDS, Ratios, figure, print_table

COMMAND = ("locate", "paper-2d")
BASELINES = ("import numpy, llvmlite", "import numpy, llvmlite.binding")
_HELD_COMMAND = """
import runpy
from sims.speed.widths import hold_our_kernels
hold_our_kernels()
runpy.run_module("analognet", run_name="__main__")
"""


def startup() -> Ratios:
    """Start-up: the CPU time of a whole process"""
    command = ["-c", _HELD_COMMAND, *COMMAND] if widths.held() else ["-m", "analognet", *COMMAND]
    first, later = (f"`analognet {' '.join(COMMAND)}`, {run}" for run in ("first run", "later runs"))
    runs = {first: command, later: command} | {f"`{code}`": ["-c", code] for code in BASELINES}
    best = dict.fromkeys(runs, math.inf)
    with TemporaryDirectory() as folder:
        # An installed package has its bytecode, which the first round writes here.
        environment = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
        environment.pop("ANALOGNET_NO_CACHE", None)
        for number in range(ROUNDS + 1):
            environment["ANALOGNET_CACHE_DIR"] = str(Path(folder, f"kernels-{number}"))
            for name, arguments in runs.items():
                best[name] = min(best[name], _seconds(arguments, environment))
    baselines = list(runs)[2:]
    rows = [
        [name, f"{seconds:.3f}", *(figure(seconds / best[baseline]) for baseline in baselines)]
        for name, seconds in best.items()
    ]
    print_table(["", "seconds", *(f"time over {baseline}" for baseline in baselines)], rows)
    return {}


def _seconds(arguments: list[str], environment: dict[str, str]) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
