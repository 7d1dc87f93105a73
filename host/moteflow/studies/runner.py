"""Running a study. A run's numbers depend on the seed and the run's index, and on nothing else."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from tqdm import tqdm

from moteflow.errors import InputError, MoteflowError, require
from moteflow.records import Track
from moteflow.reference.svm import COUNTERS
from moteflow.simulation import INSTANT, run_network
from moteflow.site import Site, with_tracker
from moteflow.site.schema import suggestion
from moteflow.site.sensing import Floats
from moteflow.studies.model import Case, Method, Study, Sweep

AIR = ("frames", "payload_bytes", "airtime_us")  # what a firmware run also counts
_SCENARIO, _FILTER, _PREPARATION = range(3)  # a run's streams of random numbers


@dataclass(frozen=True)
class Entry:
    """One row of the table, or one point of a sweep."""

    method: Method
    backend: str
    sweep: Sweep | None = None
    value: float = 0.0


@dataclass(frozen=True)
class Result:
    entry: Entry
    particles: int
    errors_m: Floats  # [run, step]
    counts: list[dict[str, int]]  # each run's totals
    first_xy: Floats  # the first run's track


def entries_of(
    study: Study, names: Sequence[str] = (), backend: str | None = None, sweeps: bool = False
) -> list[Entry]:
    """With no backend: every method on the reference, and the motes' own on `fixed` as well."""
    known = [method.name for method in study.methods]
    for name in names:
        if name not in known:
            advice = suggestion(name, known) or f" choose from {', '.join(known)}."
            raise InputError(f"the study {study.name} has no method '{name}';{advice}")
    methods = [method for method in study.methods if not names or method.name in names]
    entries = [
        Entry(method, on)
        for on in ([backend] if backend else ["reference", "fixed"])
        for method in methods
        if on == "reference" or method.on_motes
    ]
    if not entries:
        firmware = ", ".join(method.name for method in study.methods if method.on_motes)
        raise InputError(f"only {firmware} can run on {backend}. Use --backend reference.")
    points = [
        Entry(sweep.vary(method, value), "reference", sweep, value)
        for sweep in (study.sweeps if sweeps else ())
        for method in methods
        if method.name in sweep.methods
        for value in sweep.values
    ]
    if sweeps and not points:
        raise InputError(f"{study.name} has no sweep of these methods. Leave out --sweeps.")
    return entries + points


@dataclass(frozen=True)
class Experiment:
    study: Study
    entries: Sequence[Entry]
    runs: int
    steps: int
    seed: int = 0
    runtime: str | None = None
    loss: float = 0.0  # of the firmware's frames, at each receiver

    def case(self, run: int) -> Case:
        return self.study.scenario(self.steps, self._random(run, _SCENARIO))

    def results(self, jobs: int | None = None) -> list[Result]:
        """Runs are spread over `jobs` processes, or over all cores."""
        joblib = require("joblib", "study")
        parallel = joblib.Parallel(
            n_jobs=min(jobs, self.runs) if jobs else -1, return_as="generator"
        )
        done = parallel(joblib.delayed(self._one_run)(run) for run in range(self.runs))
        by_run = list(tqdm(done, desc=self.study.name, total=self.runs, unit="run", mininterval=1))
        return [
            replace(
                of_entry[0],
                entry=entry,
                errors_m=np.vstack([result.errors_m for result in of_entry]),
                counts=[result.counts[0] for result in of_entry],
            )
            for entry, of_entry in zip(self.entries, zip(*by_run))
        ]

    def _random(self, run: int, stream: int) -> Generator:
        return np.random.default_rng([self.seed, run, stream])

    def _one_run(self, run: int) -> list[Result]:
        case = self.case(run)
        return [self._one_entry(entry, case, run) for entry in self.entries]

    def _one_entry(self, entry: Entry, case: Case, run: int) -> Result:
        for prepare in entry.method.prepare:
            case = prepare(case, self._random(run, _PREPARATION))
        site = with_tracker(case.site, **entry.method.settings)
        seed = int(self._random(run, _FILTER).integers(2**30))
        if entry.backend == "reference":
            track = entry.method.tracker(site, case.recording, seed)
            counts = {name: int(column.sum()) for name, column in track.extra.items()}
        else:
            track, counts = self._on_motes(with_tracker(site, backend=entry.backend), case, seed)
        errors_m = track.errors_m(case.truth)
        if len(errors_m) != self.steps or not np.isfinite(errors_m).all():
            raise MoteflowError(
                f"{entry.method.name} on {entry.backend} left a step of run {run} without an "
                "estimate. Please report this, with the command."
            )
        return Result(entry, site.tracker.particle_count, errors_m[None], [counts], track.xy)

    def _on_motes(self, site: Site, case: Case, seed: int) -> tuple[Track, dict[str, int]]:
        radio = replace(INSTANT, loss=self.loss)
        run = run_network(site, case.recording, seed=seed, runtime=self.runtime, conditions=radio)
        totals: Counter[str] = Counter()
        for counters in run.counters.values():
            totals.update({name: counters[name] for name in COUNTERS if name in counters})
        air = {name: int(getattr(run, name).sum()) for name in AIR}
        return run.track, dict(totals) | air
