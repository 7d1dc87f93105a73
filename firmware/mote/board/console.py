"""What a node says on its serial port. docs/gateway.md has the lines.

It speaks only for a while after a computer has asked, and no faster than a UART sends. Lines are
made when there is room for them, so at most one is held and no write has to wait. A board wakes
only on a tick of its system, so each call writes as much as has left by the next.
"""

from binascii import crc32

from micropython import const

from mote.board.memory import (
    BRIDGE_BYTES,
    RESERVE_BYTES,
    has_room,
    heap_free_bytes,
    system_free_bytes,
)
from mote.net.frames import AIR, MAX_FRAME, SHORT_OF_MEMORY
from mote.ticks import TICK_MS, ticks_add, ticks_diff

if False:  # types only
    from mote.board.drivers.serial import Serial
    from mote.board.loop import Loop

_LINE_FORMAT = const(1)
_ASK = const(63)  # "?"
_ASK_WITH_READINGS = const(33)  # "!"
_RECORD = const(35)  # "#"
_RECORD_ANEW = const(37)  # "%"
_AIR_LINE = const(62)  # ">"

_LEASE_MS = const(3000)
_BYTES_PER_MS = const(11)  # at 115200 baud
_BURST_BYTES = const(99)  # within the UART's FIFO, and sent in less than a tick
_IDLE_MS = const(50)
_WATCH_MS = const(1000)


class Console:
    def __init__(
        self, config: dict, loop: "Loop", port: "Serial", reset_cause: int, stop_reason: int = 0
    ) -> None:
        self._loop, self._node, self._radio = loop, loop.node, loop.radio
        self._port = port
        self._reset_cause, self._stop_reason = reset_cause, stop_reason
        self._about = (config["config_tag"], config["radio"]["channel"], config["key"])
        self._due_ms = self.asked_ms = self._watched_ms = loop.node.now_ms
        self._was_short, self._has_sent_full = True, False
        self._request = 0  # the one that is being served
        self._owes_identity = False
        self._held = b""  # the line that did not fit in the last burst
        self._gateway = None
        if config["role"] == "A":
            from mote.board.gateway import Gateway

            self._gateway = Gateway(config, loop)
        self._watch_memory()

    def service(self, now_ms: int) -> int:
        """Returns the ms until it should be called again."""
        wait_ms = ticks_diff(self._due_ms, now_ms)
        if wait_ms > 0:
            return wait_ms
        if ticks_diff(now_ms, self._watched_ms) >= _WATCH_MS:
            self._watched_ms = now_ms
            self._watch_memory()
        byte, wait_ms = self._port.read(), _IDLE_MS
        if byte or self._request or self._loop.bridge:
            self._take_request(now_ms, byte)
            if self._request or self._loop.bridge:
                wait_ms = TICK_MS
        if self._gateway:
            wait_ms = self._gateway.service(now_ms, self._request == _ASK_WITH_READINGS, wait_ms)
        written = self._write_burst(now_ms) if self._request else 0
        if written:
            wait_ms = (written + _BYTES_PER_MS - 1) // _BYTES_PER_MS
        self._due_ms = ticks_add(now_ms, wait_ms)
        return wait_ms

    def wake(self, on_probation: bool = False) -> None:
        """Load what lets a computer reach this node over the air. It unloads itself."""
        if self._loop.bridge:
            return
        if on_probation and (self._was_short or not self._send_full_frame()):
            raise MemoryError("Wi-Fi is short of memory")  # so the node before this one comes back
        if on_probation or has_room(BRIDGE_BYTES):
            from mote.board.air.bridge import Bridge

            self._loop.bridge = Bridge(self._loop, self._port, self._about, on_probation)
        else:
            self._loop.wake = None  # for a while, since each try costs a collection

    def _watch_memory(self) -> None:
        """Wi-Fi may dip into its reserve for a moment, which is what that is for."""
        link, short = self._node.link, system_free_bytes() < RESERVE_BYTES
        link.status = link.status & ~SHORT_OF_MEMORY | SHORT_OF_MEMORY * (short and self._was_short)
        self._was_short, self._loop.wake = short, self.wake

    def _send_full_frame(self) -> bool:
        """Once, since a starved Wi-Fi still sends small ones. It means nothing to the others."""
        if not self._has_sent_full:
            self._has_sent_full = self._radio.send(bytes((AIR,)) * MAX_FRAME, True)
        return self._has_sent_full

    def _write_burst(self, now_ms: int) -> int:
        """Returns the bytes written, with the CR that each line gains."""
        written = 0
        while self._request:
            line, self._held = self._held, b""
            if not line:
                body = self._next_body(now_ms)
                if not body:
                    break
                body = b"MF%d %s" % (_LINE_FORMAT, body)
                line = b"$%s*%08x\n" % (body, crc32(body))
            if written and written + len(line) >= _BURST_BYTES:
                self._held = line
                break
            written += len(line) + 1
            if not self._port.write(line):
                self._request = 0
        return written

    def _take_request(self, now_ms: int, byte: int) -> None:
        if byte == _AIR_LINE:
            self.wake()
        if self._loop.bridge:
            byte = self._loop.bridge.service(now_ms, byte)
        if byte == _RECORD or byte == _RECORD_ANEW:
            if self._gateway:
                self._gateway.record(now_ms, byte == _RECORD_ANEW)
            byte = _ASK_WITH_READINGS
        if byte == _AIR_LINE:
            self._request, self.asked_ms = byte, now_ms
        elif byte == _ASK or byte == _ASK_WITH_READINGS:
            self._request, self.asked_ms, self._owes_identity = byte, now_ms, True
            if self._gateway:
                self._gateway.begin_report()
        elif ticks_diff(now_ms, self.asked_ms) > _LEASE_MS:
            self._request, self._held = 0, b""

    def _next_body(self, now_ms: int) -> "bytes | None":
        if self._loop.bridge and self._loop.bridge.lines:
            return self._loop.bridge.lines.pop()
        if not self._owes_identity:
            return self._gateway.next_line() if self._gateway else None
        self._owes_identity = False
        node, schedule = self._node, self._node.schedule
        return b"I %d %d %d %d %d %d %d %d %d %d %d 1 %d %d" % (
            node.id, self._about[0], node.link.boots, self._reset_cause, node.link.status,
            heap_free_bytes(), schedule.era, schedule.step, schedule.phase_ms(now_ms),
            self._stop_reason, self._radio.has_started,
            system_free_bytes(), self._send_full_frame(),
        )  # fmt: skip
