"""Runs a site with each combination of some of its settings. Run r has the same seed in each."""

import dataclasses
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from tqdm import tqdm

from moteflow.check.power import energy_j
from moteflow.errors import InputError, require
from moteflow.node_config.tracker import tracker_of
from moteflow.records import Readings, Recording, Run, Truth
from moteflow.simulation import Conditions
from moteflow.simulation.conditions import OPTIONS
from moteflow.simulation.tracking import summarize, track
from moteflow.simulation.trajectory import simulated_recording
from moteflow.site import Site, limits
from moteflow.site.keys import with_keys
from moteflow.studies.runner import AIR

# The options for a bad radio, and the field of Conditions for each.
RADIO_KEYS = {name: key.name for name, key in OPTIONS.items() if name not in ("fault", "apps")}

Row = dict[str, Any]


@dataclass(frozen=True)
class _Played:
    """What a row needs of one walk."""

    errors_m: np.ndarray
    seconds: float
    sums: dict[str, float]
    energy_j: dict[str, float]
    warnings: list[str]


@dataclass(frozen=True)
class SiteSweep:
    site: Site
    varied: Mapping[str, Sequence[Any]]
    runs: int
    seed: int
    steps: int  # of a simulated walk, at the site's own period: it lasts as long at any other
    conditions: Conditions
    walks: Sequence[tuple[Readings, Truth]] = ()  # in place of a simulated one
    align: str = "start"

    def rows(self, jobs: int | None = None) -> list[Row]:
        """A combination that the site cannot run gets the reason, as `refused`."""
        combinations = [dict(zip(self.varied, own)) for own in product(*self.varied.values())]
        settings = list(map(self._settings, combinations))
        self._refuse_useless_values(combinations, settings)
        tasks = [
            (index, run, walk)
            for index, own in enumerate(settings)
            if not isinstance(own, str)
            for run, walk in product(range(self.runs), range(len(self.walks) or 1))
        ]
        joblib = require("joblib", "study")
        done = joblib.Parallel(min(jobs or joblib.cpu_count(), len(tasks)), return_as="generator")(
            joblib.delayed(self._play)(settings[index], run, walk) for index, run, walk in tasks
        )
        played: dict[int, list[Any]] = defaultdict(list)
        bar = tqdm(done, desc=self.site.name, total=len(tasks), unit="run", mininterval=1)
        for result, task in zip(bar, tasks):
            played[task[0]].append(result)
        return [
            {"site": self.site.name} | combination | self._figures(settings[index], played[index])
            for index, combination in enumerate(combinations)
        ]

    def _settings(self, combination: Row) -> tuple[Site, Conditions] | str:
        radio = {RADIO_KEYS[key]: value for key, value in combination.items() if key in RADIO_KEYS}
        keys = {key: value for key, value in combination.items() if key not in RADIO_KEYS}
        try:
            return with_keys(self.site, keys), dataclasses.replace(self.conditions, **radio)
        except InputError as error:
            return str(error)

    def _refuse_useless_values(self, combinations: list[Row], settings: list[Any]) -> None:
        """A typing error should not wait for the long work. Not every tracker suits every site."""
        if all(isinstance(own, str) for own in settings):
            raise InputError(f"--vary: {settings[0]}")
        for key in self.varied.keys() - {"tracker.algorithm"}:
            for value in self.varied[key]:
                own = [one for one, given in zip(settings, combinations) if given[key] == value]
                if all(isinstance(one, str) for one in own):
                    raise InputError(f"--vary {key}: {own[0]}")

    def _play(self, settings: Any, number: int, walk: int) -> _Played | str:
        (site, conditions), seed = settings, self.seed + number
        try:
            if self.walks:
                readings, truth = self.walks[walk]
                recording = Recording.from_readings(readings, site.period, self.align)
            else:
                steps = min(
                    max(round(self.steps * self.site.period / site.period), 1), limits.STEPS
                )
                recording, truth = simulated_recording(site, steps, seed)
            run = track(
                site, recording, truth, seed=seed, conditions=conditions, tag=not self.walks
            )
        except InputError as error:
            return str(error)
        return _played(run, truth)

    def _figures(self, settings: Any, played: list[Any]) -> Row:
        if reasons := [own for own in (settings, *played) if isinstance(own, str)]:
            return {"refused": reasons[0]}
        site, walks = settings[0], len(played) // self.runs
        by_run = [
            np.concatenate([own.errors_m for own in played[at : at + walks]])
            for at in range(0, len(played), walks)
        ]
        if not all(map(len, by_run)):
            return {"refused": "a run had no estimate at a time that its truth covers."}
        errors_m = np.concatenate(by_run)
        rmses_m = [float(np.sqrt(np.mean(own**2))) for own in by_run]
        sums = {name: sum(own.sums[name] for own in played) for name in played[0].sums}
        bits_each = tracker_of(site).reading_bits(site)
        seconds = sum(own.seconds for own in played) / self.runs
        joules = {c: sum(own.energy_j[c] for own in played) / self.runs for c in played[0].energy_j}
        return {
            "algorithm": site.tracker.algorithm,
            "particles": site.tracker.particle_count,
            "runs": self.runs,
            "rmse_m": float(np.sqrt(np.mean(errors_m**2))),
            "rmse_sd_m": float(np.std(rmses_m, ddof=1)) if self.runs > 1 else None,
            "median_m": float(np.median(errors_m)),
            "in_ellipse": sums["inside"] / len(errors_m),
            **{f"{name}_per_step": sums[name] / sums["steps"] for name in AIR},
            "filter_bits_per_step": 8 * sums["filter_bytes"] / sums["steps"],
            "reading_bits_per_step": bits_each and bits_each * sums["heard"] / sums["steps"],
            "seconds": seconds,
            "energy_j": joules,
            "run_rmse_m": rmses_m,
            "warnings": next((own.warnings for own in played if own.warnings), []),
        }


def _played(run: Run, truth: Truth) -> _Played:
    summary, errors_m = summarize(run), run.track.scored_errors_m(truth)
    sums = {name: float(getattr(run, name).sum()) for name in (*AIR, "filter_bytes")}
    sums["steps"] = steps = len(run.time_s)
    sums["heard"] = summary["heard_per_step"] * steps
    sums["inside"] = summary.get("in_ellipse", 0) * len(errors_m)
    return _Played(errors_m, steps * run.site.period, sums, energy_j(run), summary["warnings"])
