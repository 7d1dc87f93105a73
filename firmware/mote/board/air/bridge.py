"""Carries a computer's commands to any node, and the answers back.

They name no config and no time, so they pass between nodes that track apart. A command counts only
if it holds the nonce that this node drew on waking, and a number above all earlier ones.

A line from the computer wakes the gateway, and each node's probes wake its neighbours. The line is
">", a frame in base64, and a newline: it fits what a busy board buffers, and cannot hold Ctrl-C.
A frame is the header below, a body and the seal. The bodies, with sizes in bytes:

PROBE    the start of the nonce (4), a number (2), the ms left awake (2)
COMMAND  the nonce (8), a number (4), the operation (1), arguments
ANSWER   the command's seal (8), a status (1), data
"""

import os
import sys
from binascii import a2b_base64, b2a_base64
from struct import pack, unpack_from

import network
from micropython import const

from mote.board.air.neighbours import Neighbours
from mote.board.memory import UPDATER_BYTES, has_room
from mote.net import frames
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from typing import Any

    from mote.board.air.updater import Updater
    from mote.board.drivers.serial import Serial
    from mote.board.loop import Loop

_PROBE = const(0)
_COMMAND = const(1)
_ANSWER = const(2)
_AT_KIND = const(1)
_AT_COPIES = const(2)  # that each hop sends: more where the computer sees losses
_AT_RELAYS = const(3)  # how many
_AT_MAC = const(4)  # of the node that probes, obeys or answers
_HEADER_BYTES = const(10)  # then the relays, each by the end of its MAC
_SEAL_BYTES = const(8)
_ORDER_BYTES = const(13)  # with which a command starts: nonce, number, operation

_LIST_NEIGHBOURS = const(0)  # the other operations are the updater's
_DONE = const(b"\0")
_STALE = const(b"\1")
_NO_HEAP = const(b"\3MemoryError")

_LINE_START = const(62)  # ">"
_LINE_BYTES = const(256)
_LEASE_MS = const(20000)  # from the computer's last line
_LOST_PER_HOP_MS = const(500)  # so that nodes cannot keep each other awake
_WAKE_MS = const(3000)  # in which to hear a probe
_REMEMBERED = const(6)


def _forget(prefix: str) -> None:
    """Let go of the modules whose names start so, and with them of their memory."""
    for name in sorted(sys.modules, reverse=True):
        if name.startswith(prefix):
            del sys.modules[name]
            package, _, module = name.rpartition(".")
            delattr(sys.modules[package], module)


class _Resting:
    """Takes the place of a node that gives up its tracker, to make room for an update.

    The others carry on as if it were off. The board restarts once the computer has gone.
    """

    idle = True

    def __init__(self, node: "Any") -> None:
        self._node, node.exchange = node, None
        for prefix in ("mote.trackers.", "mote.exchanges.", "mote.filter."):
            _forget(prefix)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._node, name)

    def act(self) -> int:
        return _LEASE_MS

    def tick(self, *_: "Any") -> None:
        pass

    on_frame = on_reading = tick


class Bridge:
    def __init__(self, loop: "Loop", port: "Serial", about: tuple, on_probation: bool) -> None:
        """`about` is the node's config tag, channel and key."""
        self._loop, self._port, self._about = loop, port, about
        self._link = loop.node.link
        self._mac = network.WLAN(0).config("mac")
        self._nonce = os.urandom(8)
        self._number = self._probes = 0  # of the last command, and of the last probe
        self._neighbours = Neighbours()
        self._recent: list[bytes] = []  # the seals of the frames that were last handled
        self._line = bytearray()
        self._on_cable = False
        self.lines: list[bytes] = []  # for the computer: the last answer, until it is written
        self._lease_ms = self._probe_ms = loop.radio.clock()
        self._updater = self._load_updater(True) if on_probation else None

    def service(self, now_ms: int, byte: int) -> int:
        """Call once a tick, with the next byte from the cable or 0. Takes all the bytes that wait,
        and returns the last request among them, or 0."""
        request = self._read_cable(byte)
        link, left_ms = self._link, ticks_diff(self._lease_ms, now_ms)
        link.status = link.status & ~frames.CALLING | (frames.CALLING if left_ms > 0 else 0)
        if left_ms > 0 and ticks_diff(now_ms, self._probe_ms) >= 0:
            self._probe(now_ms, left_ms)
        if not (self._updater and self._updater.service(now_ms)) and left_ms < -_WAKE_MS:
            self._unload()
        return request

    def take(self, frame: bytearray, rssi_dbm: int, by_cable: bool = False) -> None:
        """Bytes from anyone may be given. Only those that concern this node cost an HMAC."""
        end = len(frame) - _SEAL_BYTES
        if end < _HEADER_BYTES or frame[0] != frames.AIR:
            return
        kind, body = frame[_AT_KIND], _HEADER_BYTES + 2 * frame[_AT_RELAYS]
        head, seal = bytes(frame[:body]), bytes(frame[end:])
        mac = head[_AT_MAC:_HEADER_BYTES]
        for_us = kind == _COMMAND and (mac == self._mac or (by_cable and not any(mac)))
        for_cable = kind == _ANSWER and self._on_cable
        relayed = by_cable or self._mac[4:] in head[_HEADER_BYTES:]
        if not (kind == _PROBE or for_us or for_cable or relayed) or seal in self._recent:
            return
        if not self._loop.seal.verify(frame, end):
            self._loop.node.count("dropped_forged")
            return
        if kind == _PROBE:
            self._hear_probe(mac, bytes(frame[body:end]), rssi_dbm)
            return
        self._recent = self._recent[1 - _REMEMBERED :] + [seal]
        if by_cable:
            self._on_cable, self._lease_ms = True, ticks_add(self._link.clock(), _LEASE_MS)
        if for_us:
            frame = self._sealed(head + seal + self._obey(bytes(frame[body:end])), _ANSWER)
        if for_cable or (for_us and by_cable):
            self.lines = [b"A " + b2a_base64(bytes(frame))[:-1]]
        else:
            for _ in range(frame[_AT_COPIES]):
                self._link.repeat(frame, len(frame))

    def _unload(self) -> None:
        if self._updater:
            self._updater.tidy()
        self._loop.bridge = None
        _forget("mote.board.air")
        if isinstance(self._loop.node, _Resting):
            with open("stopped", "w") as note:
                note.write("5")
            __import__("machine").reset()

    def _read_cable(self, byte: int) -> int:
        line, read, request = self._line, self._port.read, 0
        while byte:
            if byte == 10:
                self._take_line()
                request = request or _LINE_START
            elif byte == _LINE_START:
                line[:] = b""
            elif byte in (63, 33, 35, 37):  # "?", "!", "#" and "%", which base64 lacks
                request = byte
            elif len(line) < _LINE_BYTES:
                line.append(byte)
            byte = read()
        return request

    def _take_line(self) -> None:
        try:
            frame = bytearray(a2b_base64(bytes(self._line)))
        except ValueError:
            return
        self.take(frame, 0, True)

    def _obey(self, command: bytes) -> bytes:
        if len(command) >= _ORDER_BYTES and command.startswith(self._nonce):
            number, operation = unpack_from("<IB", command, 8)
            if number > self._number:
                self._number = number
                if operation == _LIST_NEIGHBOURS:
                    return _DONE + self._neighbours.page(command[-1])
                try:
                    self._updater = self._updater or self._load_updater(False)
                except MemoryError:
                    return _NO_HEAP
                return self._updater.obey(operation, command[_ORDER_BYTES:], self._link.clock())
        tag, channel, _ = self._about
        return _STALE + pack(
            "<8sI6sHHB", self._nonce, self._number, self._mac, self._loop.node.id, tag, channel
        )

    def _load_updater(self, on_probation: bool) -> "Updater":
        if not has_room(UPDATER_BYTES):
            self._loop.node = _Resting(self._loop.node)  # type: ignore[assignment]
            if not has_room(UPDATER_BYTES):
                raise MemoryError
        from mote.board.air.updater import Updater

        return Updater(self._about[2], on_probation, self._link.clock())

    def _probe(self, now_ms: int, left_ms: int) -> None:
        """The more neighbours, the less often, and at random so as not to collide for ever."""
        pause_ms = 100 + 25 * len(self._neighbours.rows)
        self._probe_ms = ticks_add(now_ms, pause_ms * (128 + os.urandom(1)[0]) >> 8)
        self._probes = (self._probes + 1) & 0xFFFF
        fields = pack("<I6s4sHH", frames.AIR, self._mac, self._nonce[:4], self._probes, left_ms)
        frame = self._sealed(fields, _PROBE)
        self._link.repeat(frame, len(frame))

    def _hear_probe(self, mac: bytes, body: bytes, rssi_dbm: int) -> None:
        if len(body) >= 8 and mac != self._mac:
            number, left_ms = unpack_from("<HH", body, 4)
            if self._neighbours.note(mac + body[:4], number, rssi_dbm):
                lease_ms = ticks_add(self._link.clock(), left_ms - _LOST_PER_HOP_MS)
                if ticks_diff(lease_ms, self._lease_ms) > 0:
                    self._lease_ms = lease_ms

    def _sealed(self, content: bytes, kind: int) -> bytearray:
        frame = bytearray(content + bytes(_SEAL_BYTES))
        frame[_AT_KIND] = kind
        self._loop.seal.sign(frame, len(content))
        return frame
