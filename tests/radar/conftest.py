from collections import Counter
from importlib import import_module

import pytest

from analognet.engines import ENGINES
from analognet.engines.native.spares import Spares
from analognet.engines.native.vectorize import Vectorized
from analognet.radar.search import descent, starts


@pytest.fixture
def done(monkeypatch):
    """The work done, counted where it is done: in the engines and the compiled programs."""
    tally = Counter()

    def watch(owner, name, note):
        function = getattr(owner, name)

        def watched(*arguments, **keywords):
            result = function(*arguments, **keywords)
            tally.update(note(result, *arguments))
            return result

        monkeypatch.setattr(owner, name, watched)

    def many(ends, *_):
        return {"transients": len(ends.status), "iterations": int(ends.iterations.sum())}

    def one(transient, *_):
        return {"transients": 1, "iterations": transient.iterations or len(transient.t) - 1}

    def watch_steps(job, *_):
        watch(job, "run", lambda ends: {"transients": job.trials, "iterations": ends[: job.trials, -2].sum()})

    def watch_program(job, program, *_):
        watch(job, "run", lambda _: {"compiled": program.operations * job.trials})

    def called(results, program):
        return {"compiled": program.operations * len(next(iter(results.values())))}

    for module in map(import_module, ENGINES.values()):
        watch(module, "simulate", one)
        if hasattr(module, "settle"):
            watch(module, "settle", many)
    watch(descent, "settling_job", watch_steps)
    watch(Vectorized, "bound", watch_program)
    watch(Vectorized, "__call__", called)
    monkeypatch.setattr(descent, "_spare_rigs", Spares())
    starts._determined_by_every_pair.cache_clear()
    return tally
