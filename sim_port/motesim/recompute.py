"""Computes the steps of a gateway's journal again, with a class A node that has no radio.

Arguments: a file with a line "N config" wherever the state is unknown and a new node takes over,
and a line "S state inputs" for each step, both in hex after an "x". For each step it prints
"S", the same two as its own node noted them, the digest and the estimate; or "S" alone if the node
refuses the entry.
"""

import json
from binascii import hexlify, unhexlify
from struct import unpack_from

from motesim.install import install

if False:  # types only
    from typing import Any


class Recomputer:
    """It is also its node's journal."""

    def __init__(self, config: "Any") -> None:
        from mote.net.seal import Seal
        from mote.nodes.class_a import ClassA

        self._node = ClassA(config, Seal(b""), lambda frame: None, bytes, lambda: 0)
        self._node.warming = False
        self._exchange: "Any" = self._node.exchange
        self._node.journal = self
        self._feed = getattr(self, "_feed_" + config["tracker"])
        self._is_new, self.wants_state = True, False
        self._state: bytes = b""
        self._inputs: bytes = b""

    def note(self, state: bytes, inputs: bytes) -> None:
        self._state, self._inputs = state or self._state, inputs or self._inputs

    def step(self, state: bytes, inputs: bytes) -> str:
        e = self._node.estimate
        self._state, self._inputs, self.wants_state = b"", b"", bool(state)
        self._exchange.open()
        taken = self._feed(state, inputs)
        self._exchange.close()
        self._is_new = False
        if not taken:
            return "S"
        numbers = [e.digest, e.x, e.y, e.xx, e.yx, e.yy, e.heard] + e.levels
        seen = (hexlify(self._state).decode(), hexlify(self._inputs).decode())
        return "S x%s x%s " % seen + " ".join([str(number) for number in numbers])

    def _feed_quantized(self, keyframe: bytes, indices: bytes) -> bool:
        from mote.exchanges import KEYFRAME

        exchange = self._exchange
        if indices and not self._is_new:
            if exchange.tracker.adopt(indices, 0, len(indices)) < 0:
                return False
            if keyframe:  # the gateway made it, as the keeper
                own = bytearray(exchange.keyframe_bytes)
                exchange.write_keyframe(own)
                keyframe = bytes(own)
        return not keyframe or self._hear(KEYFRAME, b"\0" + keyframe)

    def _feed_flow(self, best: bytes, inputs: bytes) -> bool:
        from mote.trackers.flow.consensus import BELIEF

        if self._is_new:
            _make_worst(self._exchange.tracker.best)
        else:
            for at in range(4, len(inputs), 6):
                sensor, reading = unpack_from("<HI", inputs, at)
                self._exchange.on_reading(sensor, reading, True)
        return self._hear(BELIEF, best)

    def _feed_flow_all(self, prior: bytes, entries: bytes) -> bool:
        from mote.trackers.flow.consensus import BELIEF, READINGS

        if self._is_new:
            _make_worst(self._exchange.tracker.prior)
        return (not prior or self._hear(BELIEF, prior)) and self._hear(READINGS, bytes(4) + entries)

    def _hear(self, kind: int, body: bytes) -> bool:
        from mote.net.frames import MESH_BODY

        frame = bytearray(bytes(MESH_BODY) + body)
        return self._exchange.on_frame(kind, frame, len(frame), True, 0)


def _make_worst(record: bytearray) -> None:
    """So that any other takes its place."""
    record[:] = b"\xff" * len(record)


def main(arguments: list) -> None:
    install()
    with open(arguments[0]) as file:
        for line in file:
            rest = line[2:].strip()
            if line[0] == "N":
                node = Recomputer(json.loads(rest))
            else:
                state, inputs = [unhexlify(word[1:]) for word in rest.split()]
                print(node.step(state, inputs))
