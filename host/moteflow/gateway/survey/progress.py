"""Which stages the file has, which of those are flawed, and which comes next."""

import math

import numpy as np

from moteflow.calibration.misplaced import without_misplaced
from moteflow.calibration.places import PLACE_SIDE_M
from moteflow.calibration.plausible import objection
from moteflow.errors import listed
from moteflow.gateway.survey.plan import Stage
from moteflow.gateway.survey.sheet import Row, Sheet
from moteflow.node_config.quotas import awake_count
from moteflow.site import Site

_ENOUGH = 0.7  # of a stage's steps, for the sensor that heard most


class Progress:
    """Stages are named by their index. Flaws are read from the file, so they outlast a restart."""

    def __init__(self, site: Site, sheet: Sheet, stages: list[Stage], seconds: float) -> None:
        self.sheet, self.stages, self._site, self._seconds = sheet, stages, site, seconds
        self.done: list[int] = []
        self.flaws: dict[int, str] = {}
        self._untaken = {i for i, stage in enumerate(stages) if not sheet.has(stage)}
        self._steps: dict[int, int] = {}  # how long each lasted that was taken in this run
        self._settled: set[int] = set()  # skipped or taken twice: not to be offered once more
        self.review()

    @property
    def next(self) -> int | None:
        return next((i for i in [*self._lacking, *self.flaws] if i not in self._settled), None)

    def skip(self, index: int) -> None:
        self._settled.add(index)

    def store(self, index: int, rows: list[Row], seconds: float) -> None:
        is_again = index in self.done
        self.sheet.add(rows, self.stages[index] if is_again else None)
        (self._settled.add if is_again else self._settled.discard)(index)
        self._untaken.discard(index)
        self._steps[index] = int(seconds / self._site.period)

    def review(self) -> None:
        counts = {
            i: own
            for i, stage in enumerate(self.stages)
            if i not in self._untaken and (own := self.sheet.counts(stage))
        }
        self._settled -= set(self.done) - set(counts)  # the user has deleted their rows
        self.done = list(counts)
        self._lacking = [i for i in range(len(self.stages)) if i not in counts]
        # An earlier run may have had other --seconds.
        most = [max(own.values()) for own in counts.values()]
        usual = min(float(np.median(most or [0])), self._seconds / self._site.period)
        flaws = {i: self._gap(i, own, usual) for i, own in counts.items()}
        if self._settled.issuperset(self._lacking):  # it takes the other points to judge one
            flaws |= self._misplaced()
        self.flaws = {i: flaw for i, flaw in flaws.items() if flaw}

    def _gap(self, index: int, counts: dict[str, float], usual_steps: float) -> str:
        site, stage = self._site, self.stages[index]
        due = [s for s in site.sensors if s.reaches(np.array([stage.start, stage.end])).all()]
        if awake_count(site) < len(site.sensors):  # a sensor that was not called is not missing
            due = [sensor for sensor in due if sensor.label in counts]
        if silent := [sensor.label for sensor in due if sensor.label not in counts]:
            return f"no reading from {listed(silent)}."
        steps = self._steps.get(index, 0 if stage.is_walk else usual_steps)
        for kind in dict.fromkeys(sensor.kind for sensor in due):
            heard = max(counts[sensor.label] for sensor in due if sensor.kind == kind)
            if heard < _ENOUGH * steps:
                return f"{kind} readings in only {heard:g} of {steps:.0f} steps. Is the target on?"
        return ""

    def _misplaced(self) -> dict[int, str]:
        points = [i for i in self.done if not (self.stages[i].is_walk or self.stages[i].zone)]
        if not points:
            return {}
        sound, misplaced = without_misplaced(self._site, self.sheet.as_survey())
        if not misplaced or objection(self._site, sound):
            return {}
        return {
            i: "its readings fit far better at about x = {:g} m, y = {:g} m.".format(*p.better_xy)
            for p in misplaced
            for i in points
            if math.dist(p.xy, self.stages[i].start) < PLACE_SIDE_M
        }
