"""The survey file, which is written whole after each stage, and read again to resume."""

from pathlib import Path

import numpy as np

from moteflow.errors import InputError, warn
from moteflow.files import read_survey, text_cell
from moteflow.files.output import keep_copy, write_file
from moteflow.gateway.survey.plan import Point, Stage
from moteflow.records import ZoneSurvey
from moteflow.site import Site

Row = tuple[Point | str, str, float, float]  # a place or a zone; node, value, count


class Sheet:
    def __init__(self, path: Path, site: Site, by_zone: bool = False) -> None:
        self.rows: list[Row] = []
        self._path, self._by_zone = path, by_zone
        self._edited = False
        if path.is_file() and path.stat().st_size:
            survey = read_survey(path, site)
            if isinstance(survey, ZoneSurvey) != by_zone:
                other = "of points" if by_zone else "by zone"
                raise InputError(f"{path} holds a survey {other}. Give another --out.")
            places: list[Point] | list[str] = (
                [site.zones[zone].name for zone in survey.zone]
                if isinstance(survey, ZoneSurvey)
                else [(x, y) for x, y in survey.xy.tolist()]
            )
            labels = [site.sensors[sensor].label for sensor in survey.sensor]
            self.rows = list(zip(places, labels, survey.value.tolist(), survey.count.tolist()))
            # A file that was edited may hold more than its rows: notes, or other columns.
            self._edited = path.read_bytes() != self._content()

    def lacking(self, stages: list[Stage]) -> list[int]:
        """The indices of the stages that have no rows yet."""
        places = {row[0] for row in self.rows}
        if self._by_zone:
            return [i for i, stage in enumerate(stages) if stage.zone not in places]
        xy = np.array(list(places)).reshape(-1, 2)
        return [i for i, stage in enumerate(stages) if not stage.is_among(xy)]

    def add(self, rows: list[Row]) -> None:
        if self._edited and self._path.is_file():
            backup, self._edited = keep_copy(self._path), False
            warn(f"{self._path} is written anew in plain form. The old one is kept as {backup}.")
        self.rows += rows
        write_file(self._path, self._content())

    def _content(self) -> bytes:
        lines = [
            f"{_cells(place)},{text_cell(node)},{value:.12g},{weight:.12g}\n"
            for place, node, value, weight in self.rows
        ]
        header = f"{'zone' if self._by_zone else 'x,y'},node,value,count\n"
        return "".join([header, *lines]).encode()


def _cells(place: Point | str) -> str:
    return text_cell(place) if isinstance(place, str) else "{:.12g},{:.12g}".format(*place)
