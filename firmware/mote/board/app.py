"""Runs the user's app, and keeps it from harming the node. docs/apps.md says what is promised.

While the app runs, RTC memory says so. If the watchdog or the app itself resets the board then, the
next start finds that as the reason, and leaves the app out. An app that has eaten the heap is left
out in the same way, since only a reset surely frees what it holds.
"""

import gc
import io
import sys
from struct import pack

import machine
from micropython import const

from mote.board import memory
from mote.board.console import Console
from mote.board.position import Interpreter, Map
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from typing import Any

    from mote.board.loop import Loop

_RAISED = const(1)
_UNLOADABLE = const(2)
_SLOW = const(3)
# These two are also reasons for a restart, and follow those of main.py.
_HUNG = const(6)
_ATE_THE_HEAP = const(7)

_REPORT_MS = const(1000)
_ERROR_BYTES = const(60)
_LEAST_GROWTH_BYTES = const(2048)


class AppConsole(Console):
    """main.py calls the console after each turn of the loop, which is the app's time too."""

    def __init__(self, config: dict, loop: "Loop", port: "Any", cause: int, reason: int) -> None:
        super().__init__(config, loop, port, cause, reason)
        self._app = App(config["app"], loop, reason)

    def service(self, now_ms: int) -> int:
        return min(super().service(now_ms), self._app.service(now_ms))


class App:
    """The user's file is loaded by the first `service`, under the watchdog."""

    def __init__(self, rules: "Any", loop: "Loop", stop_reason: int) -> None:
        self._loop, self._clock = loop, loop.radio.clock
        self._node: "Any" = loop.node
        self._node.on_news = self._keep
        radii, zones = Map(*rules.pop("radii")), rules.pop("zone_map")
        zones = zones and Map(*zones)
        targets = range(len(rules["targets"]))
        self._interpreters = [Interpreter(rules, target, radii, zones) for target in targets]
        self._patience_ms, self._budget_ms = rules["patience_ms"], rules["budget_ms"]
        self._due_ms = self._report_at_ms = self._clock()
        self._silent_at_ms = [ticks_add(self._due_ms, self._patience_ms) for _ in targets]
        self._news: "Any" = None
        self._on_position: "Any" = None
        self._overdrawn_ms = 0  # beyond the budget of the steps so far
        self._rtc = machine.RTC()
        self._kept = bytearray(self._rtc.memory())  # mote/board/startup.py has the layout
        self._heap_bytes = gc.mem_alloc() + memory.heap_free_bytes()
        self._counts = [0] * (_ATE_THE_HEAP + 1)
        self.report = b""
        self._is_left_out = stop_reason in (_HUNG, _ATE_THE_HEAP)
        if self._is_left_out:
            self._note(stop_reason)

    def service(self, now_ms: int) -> int:
        """Returns the ms until it should be called again, if no estimate comes."""
        wait_ms, news = ticks_diff(self._due_ms, now_ms), self._news
        if wait_ms > 0 and not news:
            return wait_ms
        if not (self._on_position or self._is_left_out):
            self._run(self._load, None)
            self._is_left_out = not self._on_position
        self._news, wait_ms = None, _REPORT_MS
        for target, interpreter in enumerate(self._interpreters):
            is_news = news and news[0] % len(self._interpreters) == target
            if is_news or ticks_diff(self._silent_at_ms[target], now_ms) <= 0:
                self._silent_at_ms[target] = ticks_add(now_ms, self._patience_ms)
                if not self._is_left_out:
                    self._give(interpreter.take(news) if is_news else interpreter.nothing())
            wait_ms = min(wait_ms, ticks_diff(self._silent_at_ms[target], now_ms))
        if ticks_diff(now_ms, self._report_at_ms) >= 0:
            self._report_at_ms, self._node.app_report = ticks_add(now_ms, _REPORT_MS), self.report
        self._due_ms = ticks_add(now_ms, wait_ms)
        return wait_ms

    def _keep(self, news: "tuple[int, ...]") -> None:
        self._news = news

    def _load(self, _: None) -> None:
        self._on_position = __import__("mote.app", None, None, ["on_position"]).on_position

    def _give(self, position: "Any") -> None:
        """An app that has overdrawn its time by a whole step misses positions until it has not."""
        taken_ms = 0
        if self._overdrawn_ms <= self._node.schedule.period_ms:
            taken_ms = self._run(self._on_position, position)
        self._overdrawn_ms = max(self._overdrawn_ms + taken_ms - self._budget_ms, 0)
        if min(taken_ms, self._overdrawn_ms) > self._budget_ms:  # not for one collection
            self._note(_SLOW, taken_ms)

    def _run(self, function: "Any", argument: "Any") -> int:
        """Returns the ms that it took."""
        self._mark(_HUNG)
        began_ms, error = self._clock(), None
        try:
            function(argument)
        except (Exception, SystemExit) as raised:
            error = raised
        taken_ms = ticks_diff(self._clock(), began_ms)
        self._mark(_ATE_THE_HEAP)
        try:
            if isinstance(error, MemoryError):  # what is free may be in crumbs
                raise error
            if error:
                self._note_error(_RAISED if self._on_position else _UNLOADABLE, error)
                error = None  # it may hold much
            if not self._has_room():
                gc.collect()
                if not self._has_room():
                    raise MemoryError
        except MemoryError:
            machine.reset()
        self._mark(0)
        return taken_ms

    def _mark(self, reason: int) -> None:
        self._kept[0] = reason
        self._rtc.memory(self._kept)

    def _has_room(self) -> bool:
        """Whether Wi-Fi has its reserve, and the node could still be updated over the air."""
        free_bytes, needed_bytes = memory.heap_free_bytes(), memory.WORKING_BYTES
        if memory.system_free_bytes() < memory.RESERVE_BYTES:
            if gc.mem_alloc() + free_bytes - self._heap_bytes >= _LEAST_GROWTH_BYTES:
                return False
        if self._loop.bridge or getattr(self._node, "journal", None):  # they have that room now
            return free_bytes >= needed_bytes >> 1
        if not hasattr(self._node, "exchange"):  # which an A node can give up for the updater
            needed_bytes += memory.UPDATER_BYTES
        return free_bytes >= needed_bytes + memory.BRIDGE_BYTES

    def _note_error(self, fault: int, error: BaseException) -> None:
        text, line, last = io.StringIO(), 0, ""
        sys.print_exception(error, text)  # type: ignore[attr-defined]
        for row in text.getvalue().split("\n"):
            if row.startswith('  File "mote.app", line '):
                line = int(row[24:].split(",")[0])
            elif not (last or row[:2] == "  " or row.startswith("Traceback")):
                last = row
        self._note(fault, line, last.encode()[:_ERROR_BYTES])

    def _note(self, fault: int, number: int = 0, error: bytes = b"") -> None:
        """`number` is the line, or the ms that a slow call took."""
        count = self._counts[fault] = ticks_add(self._counts[fault], 1)
        self.report = pack("<BIH", fault, count, min(number, 0xFFFF)) + error
