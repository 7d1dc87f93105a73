"""What a B node or a tag gains with an app: after each exchange, it listens for the estimate.

mote/nodes/announcer.py is the other end.
"""

from struct import unpack_from

from micropython import const

from mote.net.frames import BEAT, BODY, MESH_BODY
from mote.ticks import ticks_diff

if False:  # types only
    from typing import Any

    from mote.nodes.follower import Follower

_APP_REPORT = const(5)
_LEAST_WORDS = const(7)
_SIGN_OF_LIFE_STEPS = const(4)  # as often as a B node with nothing to tell


def extended(base: "type[Follower]") -> "type[Follower]":
    class Listener(base):  # type: ignore[misc, valid-type]
        on_news: "Any" = None  # as on an announcer
        app_report = b""
        skips_steps = False  # of a tag that sleeps

        def __init__(self, config: "Any", *wiring: "Any") -> None:
            super().__init__(config, *wiring)
            # A slow tracker's estimate may come only in the next step.
            self._from_ms, self._until_ms = config["apps"]
            self._only_listens = config["role"] == "B" and not self.inputs
            self._awaits_news = self._awaits_late_news = False
            self._news_step = 0

        def on_step(self) -> None:
            super().on_step()
            self._awaits_late_news, self._awaits_news = self._awaits_news, True

        def wants(self, kind: int) -> bool:
            if kind == BEAT and (self._awaits_news or self._awaits_late_news):
                return True
            return super().wants(kind)

        def on_new(self, kind: int, frame: bytearray, end: int) -> bool:
            words = (end - MESH_BODY) >> 2
            if kind == BEAT and words >= _LEAST_WORDS:
                news = unpack_from("<%di" % words, frame, MESH_BODY)
                # Not a copy, nor one that was overtaken. A new network counts its steps anew.
                if not -2 <= ticks_diff(news[0], self._news_step) <= 0:
                    self._take_news(news)
            return super().on_new(kind, frame, end)

        def on_time(self, phase_ms: int) -> int:
            due_ms, period_ms = super().on_time(phase_ms), self.schedule.period_ms
            if self.joining.adrift:
                return due_ms
            self.need_radio_at(period_ms + self._from_ms)
            if self._awaits_news:
                self.listen_between(phase_ms, self._from_ms, self._until_ms)
            if self._awaits_late_news:
                self.listen_between(phase_ms, 0, self._until_ms - period_ms)
            return min(due_ms, self._wake_at)

        def _take_news(self, news: "tuple[int, ...]") -> None:
            link, step, report = self.link, self.schedule.step, self.app_report
            self._news_step, self._awaits_late_news = news[0], False
            self._awaits_news = ticks_diff(step, news[0]) > 1
            # Now, while the radio is on.
            if report or (self._only_listens and not (step + self.id) % _SIGN_OF_LIFE_STEPS):
                self.app_report = b""
                link.out_view[BODY : BODY + len(report)] = report
                link.send(_APP_REPORT, BODY + len(report))
            if self.on_news:
                self.on_news(news)

    return Listener
