"""What an A node gains in a site that has apps. docs/protocol.md has the frames.

After the exchange it hands its estimate to its own app, and sends it to the others' as the body of
a BEAT, which relays repeat and other A nodes ignore. It keeps what the apps report, for a computer.
"""

from binascii import b2a_base64
from struct import pack_into

from micropython import const

from mote.net.frames import BEAT, BODY, MESH_BODY
from mote.net.schedule import NEVER

if False:  # types only
    from collections.abc import Iterator
    from typing import Any

    from mote.nodes.class_a import ClassA

_APP_REPORT = const(5)
_FORGET_EVERY = const(32)  # steps, so that a computer is not told of what has been mended


def extended(base: "type[ClassA]") -> "type[ClassA]":
    class Announcer(base):  # type: ignore[misc, valid-type]
        on_news: "Any" = None  # given the step, x, y, xx, yx, yy, heard and the levels, as a tuple
        app_report = b""  # what is wrong with this node's app

        def __init__(self, config: "Any", *wiring: "Any") -> None:
            super().__init__(config, *wiring)
            self._reports: "dict[int, bytes]" = {}  # the latest, by node
            self._announce_ms, self._doubtful_ms, self._copies = config["apps"]
            self._announce_at = NEVER
            self.listeners.append(self._plan_announcement)

        def app_lines(self) -> "Iterator[bytes]":
            """For the gateway. Each report is told once."""
            while self._reports:
                sender, report = self._reports.popitem()
                yield b"P " + b2a_base64(bytes((sender & 255, sender >> 8)) + report)[:-1]

        def _plan_announcement(self, estimate: "Any") -> None:
            # A listener takes the first that it hears, which should be one that the others share.
            self._announce_at = self._announce_ms if estimate.in_step else self._doubtful_ms

        def on_step(self) -> None:
            super().on_step()
            if self.estimate.step != self._closed_step:  # too late: the next exchange has begun
                self._announce_at = NEVER
            if not self.schedule.step % _FORGET_EVERY:
                self._reports.clear()

        def on_new(self, kind: int, frame: bytearray, end: int) -> bool:
            if kind == _APP_REPORT and end > BODY:
                self._reports[self.link.sender] = bytes(frame[BODY:end])
            return super().on_new(kind, frame, end) or kind == _APP_REPORT

        def on_time(self, phase_ms: int) -> int:
            due_ms = super().on_time(phase_ms)
            if phase_ms >= self._announce_at:
                self._announce_at = NEVER
                self._announce()
            return min(due_ms, self._announce_at)

        def _announce(self) -> None:
            e, link, report = self.estimate, self.link, self.app_report
            news = (e.step, e.x, e.y, e.xx, e.yx, e.yy, e.heard) + tuple(e.levels)
            pack_into("<%di" % len(news), link.out, MESH_BODY, *news)
            for _ in range(self._copies):
                self.send(BEAT, MESH_BODY + 4 * len(news))
            if report:
                self.app_report, self._reports[self.id] = b"", report
                link.out_view[BODY : BODY + len(report)] = report
                link.send(_APP_REPORT, BODY + len(report))
            if self.on_news:
                self.on_news(news)

    return Announcer
