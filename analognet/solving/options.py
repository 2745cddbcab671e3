"""The choices that every way of solving a scene shares."""

from dataclasses import dataclass

from analognet.engines import ENGINES, Schedule
from analognet.engines.schedule import check_positive
from analognet.errors import InputError, check_choice

NETWORKS = ("rnfnn", "mlpnn", "lpnn")
TUNINGS = ("auto", "paper")
FORMS = ("direct", "lean")
MOST_THREADS = 1024


@dataclass(frozen=True, kw_only=True)
class Options:
    """Each field is the command-line option of the same name."""

    network: str = "rnfnn"
    engine: str | None = None
    """By default `euler`, but `ode` for a single transient."""
    tuning: str = "auto"
    rho: float | None = None
    """The RNFNN's penalty: for a problem, or under `paper` tuning (in 1/km^2, by default 0.1)."""
    c: float | None = None
    """The same for the LPNN's augmentation (by default 1)."""
    form: str = "direct"
    robust: bool = False
    t_stop: float | None = None
    dt: float | None = None
    seed: int = 0
    threads: int | None = None
    time_limit: float = 60.0

    def __post_init__(self) -> None:
        check_choice("network", self.network, NETWORKS)
        check_choice("tuning", self.tuning, TUNINGS)
        check_choice("form", self.form, FORMS)
        if self.engine is not None:
            check_choice("engine", self.engine, ENGINES)
        check_positive("rho", self.rho, 1e30)
        check_positive("c", self.c, 1e30)
        if not hasattr(self.seed, "__index__") or self.seed < 0:
            raise InputError(f"seed is {self.seed} (give a whole number, 0 or more)")
        if self.threads is not None and self.threads not in range(1, MOST_THREADS + 1):
            raise InputError(f"threads is {self.threads} (give a whole number from 1 to {MOST_THREADS})")
        self.schedule()

    def schedule(self) -> Schedule:
        return Schedule(t_stop=self.t_stop, dt=self.dt, time_limit=self.time_limit)


DEFAULT_OPTIONS = Options()
