"""Tells a computer what went into each step of the filter, so that it can compute the step too.

It is loaded only while a computer records. The exchange notes each step's state and inputs here,
and motesim.recompute feeds them back. gateway/journal.py has the format.
"""

import sys
from binascii import b2a_base64
from struct import pack

from micropython import const

from mote.ticks import ticks_diff

if False:  # types only
    from mote.nodes.class_a import ClassA, Estimate

_LEASE_MS = const(3000)
_PART_BYTES = const(58)  # so that a line fits in a burst
_MOST_LINES = const(16)
_FIRST = const(0x8000)
_LAST = const(0x4000)
_NUMBERS = const(0x3FFF)


class Journal:
    """If the serial line falls behind, an entry is dropped, and its number left out."""

    def __init__(self, node: "ClassA", now_ms: int) -> None:
        self.lines: list = []  # the oldest first
        self._node, self._asked_ms = node, now_ms
        self._number = 0  # of the next line
        # A bit for each target whose state the computer does not know.
        self.wants_state = self._all = (1 << node.targets) - 1
        self._state = self._inputs = b""
        self._is_noted = self._is_broken = False
        self._listener = self._on_estimate  # a bound method is a new object each time
        node.journal = self
        node.listeners.append(self._listener)

    def renew(self, now_ms: int, wants_state: bool) -> None:
        self._asked_ms = now_ms
        self.wants_state |= self._all * wants_state

    def has_ended(self, now_ms: int) -> bool:
        """If so, it has unloaded itself."""
        if ticks_diff(now_ms, self._asked_ms) <= _LEASE_MS:
            return False
        self._node.journal = None
        self._node.listeners.remove(self._listener)
        if sys.modules.pop(__name__, None):
            delattr(sys.modules["mote.board"], "journal")
        return True

    def note(self, state: bytes, inputs: bytes) -> None:
        self._state, self._inputs = state or self._state, inputs or self._inputs
        self._is_noted = True
        self._is_broken |= self._node.warming  # the state changes in a step that has no entry

    def _on_estimate(self, estimate: "Estimate") -> None:
        if not self._is_noted:  # not every tracker gives its inputs
            return
        head = pack("<IIB", estimate.step, estimate.digest, len(self._state))
        kept = self._queue(head + self._state + self._inputs)
        if not kept:  # a reader cannot tell whose entry it missed
            self.wants_state = self._all
        elif self._state:
            self.wants_state &= ~(1 << estimate.target)
        self._state = self._inputs = b""
        self._is_noted = self._is_broken = False

    def _queue(self, entry: bytes) -> bool:
        kept = not self._is_broken and (_MOST_LINES - len(self.lines)) * _PART_BYTES >= len(entry)
        for at in range(0, len(entry), _PART_BYTES):
            end = at + _PART_BYTES
            if kept:
                mark = self._number | (0 if at else _FIRST) | (_LAST if end >= len(entry) else 0)
                self.lines.append(b"J " + b2a_base64(pack("<H", mark) + entry[at:end])[:-1])
            self._number = self._number % _NUMBERS + 1  # only a new journal has a line 0
        return kept
