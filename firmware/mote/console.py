"""What a node says on its serial port. docs/gateway.md has the lines.

It speaks only for a while after a computer has asked, and no faster than a UART sends. Lines are
made when there is room for them, so nothing queues up and no write has to wait.
"""

import gc
from binascii import crc32

from micropython import const

from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from mote.drivers.serial import Serial
    from mote.loop import Loop

LINE_FORMAT = const(1)
ASK = const(63)  # "?"
ASK_WITH_READINGS = const(33)  # "!"

_LEASE_MS = const(3000)
_BYTES_PER_MS = const(11)  # at 115200 baud
_IDLE_MS = const(50)
_ATTENTIVE_MS = const(10)


class Console:
    def __init__(self, config: dict, loop: "Loop", port: "Serial", reset_cause: int) -> None:
        self._node = loop.node
        self._port = port
        self._reset_cause = reset_cause
        self._config_tag = config["config_tag"]
        self._due_ms = self._asked_ms = loop.node.now_ms
        self._request = 0  # the one that is being served
        self._owes_identity = False
        self._gateway = None
        if config["role"] == "A":
            from mote.nodes.gateway import Gateway

            self._gateway = Gateway(config, loop)

    def service(self, now_ms: int) -> int:
        """Returns the ms until it should be called again."""
        wait_ms = ticks_diff(self._due_ms, now_ms)
        if wait_ms > 0:
            return wait_ms
        self._take_request(now_ms)
        wait_ms = _ATTENTIVE_MS if self._request else _IDLE_MS
        if self._gateway:
            wait_ms = min(
                wait_ms, self._gateway.service(now_ms, self._request == ASK_WITH_READINGS)
            )
        body = self._next_line(now_ms) if self._request else None
        if body:
            body = b"MF%d %s" % (LINE_FORMAT, body)
            line = b"$%s*%08x\n" % (body, crc32(body))
            if not self._port.write(line):
                self._request = 0
            wait_ms = len(line) // _BYTES_PER_MS + 1
        self._due_ms = ticks_add(now_ms, wait_ms)
        return wait_ms

    def _take_request(self, now_ms: int) -> None:
        byte = self._port.read()
        if byte == ASK or byte == ASK_WITH_READINGS:
            self._request, self._asked_ms, self._owes_identity = byte, now_ms, True
            if self._gateway:
                self._gateway.begin_report()
        elif ticks_diff(now_ms, self._asked_ms) > _LEASE_MS:
            self._request = 0

    def _next_line(self, now_ms: int) -> "bytes | None":
        if not self._owes_identity:
            return self._gateway.next_line() if self._gateway else None
        self._owes_identity = False
        node, schedule = self._node, self._node.schedule
        free_bytes = gc.mem_free() if hasattr(gc, "mem_free") else 0  # CPython cannot tell
        return b"I %d %d %d %d %d %d %d %d %d" % (
            node.id, self._config_tag, node.link.boots, self._reset_cause, node.link.status,
            free_bytes, schedule.era, schedule.step, schedule.phase_ms(now_ms),
        )  # fmt: skip
