"""The survey file. The user may edit it at any time, so it is read again before each use."""

from collections import Counter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from moteflow.errors import InputError, warn
from moteflow.files import read_survey, text_cell
from moteflow.files.output import keep_copy, write_file
from moteflow.gateway.survey.plan import Point, Stage
from moteflow.records import Survey, ZoneSurvey
from moteflow.site import Site

Row = tuple[Point | str, str, float, float]  # a place or a zone; node, value, count


class Sheet:
    def __init__(self, path: Path, site: Site, by_zone: bool = False) -> None:
        self.path, self._site, self._by_zone = path, site, by_zone
        self._seen = b""
        self._has_copy = False
        self._hold([])
        self.read()

    def read(self) -> None:
        """A file that cannot be read raises InputError once, and its earlier rows stand."""
        if self.path.exists() and not self.path.is_file():
            return
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}.") from None
        if content != self._seen:
            self._seen = content
            is_empty = content.strip() in (b"", self._content([]).strip())
            self._hold([] if is_empty else self._rows_in_file())

    def has(self, stage: Stage) -> bool:
        return stage.is_among(self._xy) if stage.is_walk else bool(self._of(stage).any())

    def counts(self, stage: Stage) -> dict[str, float]:
        """The readings of each sensor that has any."""
        counts: dict[str, float] = {}
        for index in np.flatnonzero(self._of(stage)):
            _, label, _, count = self.rows[index]
            counts[label] = counts.get(label, 0) + count
        return counts

    def as_survey(self) -> Survey:
        index = {sensor.label: i for i, sensor in enumerate(self._site.sensors)}
        _, labels, values, counts = zip(*self.rows)
        sensors = np.array([index[label] for label in labels])
        return Survey(self._xy, sensors, np.array(values, float), np.array(counts, float))

    def add(self, rows: list[Row], instead_of: Stage | None = None) -> None:
        kept = self.rows
        if instead_of:
            kept = [row for row, is_old in zip(kept, self._of(instead_of)) if not is_old]
        # A file that was edited may hold more than its rows: notes, or other columns.
        if self.path.is_file() and self._seen.strip() and self._seen != self._content(self.rows):
            backup = keep_copy(self.path)
            warn(f"{self.path} is written anew in plain form. The old one is kept as {backup}.")
        elif len(kept) < len(self.rows) and self.path.is_file() and not self._has_copy:
            keep_copy(self.path)
            self._has_copy = True
        self._hold(kept + rows)
        self._seen = self._content(self.rows)
        write_file(self.path, self._seen)

    def _hold(self, rows: list[Row]) -> None:
        self.rows = rows
        self._zones = np.array([row[0] for row in rows if self._by_zone], object)
        self._xy = np.array([row[0] for row in rows if not self._by_zone], float).reshape(-1, 2)

    def _of(self, stage: Stage) -> NDArray[np.bool_]:
        if self._by_zone:
            return np.asarray(self._zones == stage.zone, bool)
        if not stage.is_walk:
            return stage.passes(self._xy)
        repeats = Counter(row[:2] for row in self.rows)  # many, where someone stood on the leg
        return stage.passes(self._xy) & np.array([repeats[r[:2]] <= 2 for r in self.rows], bool)

    def _rows_in_file(self) -> list[Row]:
        site = self._site
        survey = read_survey(self.path, site)
        if isinstance(survey, ZoneSurvey) != self._by_zone:
            other = "of points" if self._by_zone else "by zone"
            raise InputError(f"{self.path} holds a survey {other}. Give another --out.")
        places: list[Point] | list[str] = (
            [site.zones[zone].name for zone in survey.zone]
            if isinstance(survey, ZoneSurvey)
            else [(x, y) for x, y in survey.xy.tolist()]
        )
        labels = [site.sensors[sensor].label for sensor in survey.sensor]
        return list(zip(places, labels, survey.value.tolist(), survey.count.tolist()))

    def _content(self, rows: list[Row]) -> bytes:
        lines = [
            f"{_cells(place)},{text_cell(node)},{value:.12g},{weight:.12g}\n"
            for place, node, value, weight in rows
        ]
        header = f"{'zone' if self._by_zone else 'x,y'},node,value,count\n"
        return "".join([header, *lines]).encode()


def _cells(place: Point | str) -> str:
    return text_cell(place) if isinstance(place, str) else "{:.12g},{:.12g}".format(*place)
