"""Leads the user from stage to stage, and takes the readings at each."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from moteflow.errors import InputError
from moteflow.gateway import rehearsal
from moteflow.gateway.survey.collector import Collector, GatewayLost
from moteflow.gateway.survey.guide import Guide, Jump
from moteflow.gateway.survey.plan import Point, Stage
from moteflow.gateway.survey.progress import Progress
from moteflow.gateway.survey.sheet import Row
from moteflow.site import Site
from moteflow.site.polygon import spread_within


class Tour:
    def __init__(
        self, site: Site, collector: Collector, guide: Guide, progress: Progress, seconds: float
    ) -> None:
        self._site, self._collector, self._guide = site, collector, guide
        self._progress, self._seconds = progress, seconds
        self._lead = partial(rehearsal.request, "lead", target=collector.target)

    def run(self) -> None:
        """Until all is done or skipped. The guide's EOFError stops it sooner."""
        chosen = None
        while True:
            index = self._progress.next if chosen is None else chosen
            try:
                if index is None:
                    return self._guide.ask_to_finish()
                chosen = None
                self._visit(index)
            except Jump as jump:
                chosen = jump.index

    def _visit(self, index: int) -> None:
        """Until it has readings, or is skipped."""
        progress, guide = self._progress, self._guide
        rows: list[Row] = []
        while not rows and guide.ask_to_begin(index):
            try:
                rows, seconds = self._take(progress.stages[index])
            except GatewayLost as error:
                guide.warn(f"{error} This one has to be taken again.")
        try:
            progress.sheet.read()
        except InputError as error:
            guide.warn(f"{error} Its earlier rows stand, and the edited file will be kept.")
        if rows:
            progress.store(index, rows, seconds)
        else:
            progress.skip(index)
        progress.review()
        if rows and index in progress.flaws:
            guide.warn(f"number {index + 1}: {progress.flaws[index]}")
        elif rows:
            guide.say(f"Number {index + 1} has {len(rows)} readings.")

    def _take(self, stage: Stage) -> tuple[list[Row], float]:
        """The rows, of which there are none if the user cancels, and the time that they span."""
        if self._lead(start=stage.start, end=stage.start) is not None:
            time.sleep(self._site.period)  # the step under way has readings from elsewhere
        self._collector.begin()
        from_s = time.time()
        if not (self._walk(stage) if stage.is_walk else self._hold(stage, from_s + self._seconds)):
            self._guide.say("Cancelled. Nothing was saved.")
            return [], 0
        span_s = time.time() - from_s if stage.is_walk else self._seconds
        readings = self._collector.readings_between(from_s, from_s + span_s)
        if not readings:
            self._guide.warn(
                "no readings came. See that the tag or light and the nodes are on, and try again."
            )
        first_s = from_s - self._collector.step_s / 2
        return [
            (stage.zone or stage.at((r["time"] - first_s) / span_s), r["node"], r["value"], 1)
            for r in readings
        ], span_s

    def _walk(self, stage: Stage) -> bool:
        if walk_s := self._lead(start=stage.start, end=stage.end):
            self._guide.say(f"The simulated target walks there, in {walk_s:.0f} s...")
            time.sleep(walk_s)
            return True
        return self._guide.ask_for_arrival(stage)

    def _hold(self, stage: Stage, until_s: float) -> bool:
        hops = self._hops(stage.zone) if stage.zone and rehearsal.folder() else iter(())
        with self._guide.holding(stage, self._seconds) as cancelled:
            while (left_s := until_s - time.time()) > 0:
                if place := next(hops, None):
                    self._lead(start=place, end=place)
                if cancelled.wait(min(self._site.period, left_s)):
                    break
        return not cancelled.is_set()

    def _hops(self, name: str) -> Iterator[Point]:
        """For the simulated target, since a straight leg could leave a zone that has a bend."""
        places = spread_within(next(zone.corners for zone in self._site.zones if zone.name == name))
        random = np.random.default_rng(0)
        while True:
            yield random.choice(places).tolist()
