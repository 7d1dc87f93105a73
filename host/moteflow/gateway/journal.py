"""Puts a gateway's journal together from its lines.

A `J` line is base64: two bytes, then up to 58 of an entry. The two hold a 14-bit line number, with
0x8000 on an entry's first line and 0x4000 on its last. An entry is the step (4 bytes), the
resulting digest (4), the state's length (1), the state and the inputs:

    quantized  any keyframe; the indices
    flow       the winning record and its objectors; its own record's checksum (4), and each
               sensor (2) with its reading (4)
    flow-all   the starting record, if requested or adopted; the readings
"""

import struct
from dataclasses import dataclass

from moteflow.gateway.lines import JournalPart
from moteflow.node_config.tracker import tracker_of
from moteflow.site import ALGORITHMS, Site

RECORD, RECORD_ANEW = b"#", b"%"

_HEAD = struct.Struct("<IIB")
_FIRST, _LAST, _NUMBERS = 0x8000, 0x4000, 0x3FFF


@dataclass(frozen=True)
class Entry:
    step: int
    digest: int  # of the state that it ended with
    state: bytes
    inputs: bytes
    follows: bool  # from its target's entry before it. If not, it starts from its `state`


def journaled_trackers() -> list[str]:
    return [name for name, tracker in ALGORITHMS.items() if tracker.journaled]


def has_journal(site: Site) -> bool:
    return tracker_of(site).journaled and site.tracker.backend == "fixed"


class JournalReader:
    def __init__(self, targets: int = 1) -> None:
        self._targets = targets
        self._known: set[int] = set()  # the targets whose state it has
        self._next = -1
        self._parts: bytes | None = None

    @property
    def knows_state(self) -> bool:
        return len(self._known) == self._targets

    def take(self, line: JournalPart) -> Entry | None:
        """Gives only the entries that can be computed: after a gap, none until one has a state."""
        mark, part = int.from_bytes(line.data[:2], "little"), line.data[2:]
        if mark & _NUMBERS != self._next:
            self._known, self._parts = set(), None
        self._next = (mark & _NUMBERS) % _NUMBERS + 1
        if mark & _FIRST:
            self._parts = b""
        if self._parts is None:
            return None
        self._parts += part
        if not mark & _LAST:
            return None
        whole, self._parts = self._parts, None
        if len(whole) < _HEAD.size:
            self._known = set()
            return None
        step, digest, state_bytes = _HEAD.unpack_from(whole)
        body, follows = whole[_HEAD.size :], step % self._targets in self._known
        if not (follows or state_bytes):
            return None
        self._known.add(step % self._targets)
        return Entry(step, digest, body[:state_bytes], body[state_bytes:], follows)
