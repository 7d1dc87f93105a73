"""Runs one golden vector, and sums up all that came out in a checksum."""

import json
from array import array

import micropython

from mote.backends import load

if False:  # types only
    from collections.abc import Callable, Iterable
    from typing import Any

_FORMING_STEPS = 40  # more than any network here needs


def checksum(running: int, values: "Iterable[int]") -> int:
    """Modulo the prime 2^24 - 3, and within MicroPython's small integers."""
    for value in values:
        running = (running * 31 + (value & 0xFFFF)) % 16777213
        running = (running * 31 + (value >> 16 & 0xFFFF)) % 16777213
    return running


def _argument(entry: "Any", earlier: list) -> "Any":
    """A number; a table's name; [place] of the same array; or (type, length, first values...)."""
    if isinstance(entry, int):
        return entry
    if isinstance(entry, str):
        module, name = entry.rsplit(".", 1)
        return getattr(load(module), name)
    if isinstance(entry, list):
        return earlier[entry[0]]
    values = array(entry[0], entry[2:])
    while len(values) < entry[1]:
        values.append(0)
    return values


def _call_locked(kernel: "Callable", arguments: list) -> "int | None":
    # Spelled out, since a call with * would itself allocate.
    call = eval("lambda f, a: f(%s)" % ",".join("a[%d]" % i for i in range(len(arguments))))
    micropython.heap_lock()
    try:
        return call(kernel, arguments)
    finally:
        micropython.heap_unlock()


def replay_kernel(module: str, name: str, entries: tuple, lock_heap: bool) -> int:
    kernel, arguments = getattr(load(module), name), []  # type: Any, list
    for entry in entries:
        arguments.append(_argument(entry, arguments))
    result = _call_locked(kernel, arguments) if lock_heap else kernel(*arguments)
    running = checksum(1, [result or 0])
    for argument in arguments:
        if not isinstance(argument, int):
            running = checksum(running, argument)
    return running


class _Network:
    """Class A nodes that hear each other at once, on one clock."""

    def __init__(self, configs: list) -> None:
        self.estimates: list = []
        self._air: list = []
        self._now_ms = 0
        self.nodes = [self._build(config) for config in configs]

    def _build(self, config: dict) -> "Any":
        def transmit(frame: memoryview) -> None:
            self._air.append((config["id"], bytearray(frame)))

        def entropy(count: int) -> bytes:
            return bytes((config["id"] + self._now_ms + i) & 255 for i in range(count))

        def note(e: "Any") -> None:
            self.estimates.append((e.step, config["id"], e.x, e.y, e.xx, e.yx, e.yy, e.heard))

        build, seal = load("mote.nodes.class_a").ClassA, load("mote.net.seal").Seal(b"")
        node = build(config, seal, transmit, entropy, lambda: self._now_ms)
        node.listeners.append(note)
        return node

    def advance(self, readings_of: "Callable[[int], list]") -> None:
        """On to the next deadline. A step's readings are (node, sensor, reading)."""
        wait_ms = 1000
        for node in self.nodes:
            node.now_ms, step = self._now_ms, node.schedule.step
            node.tick(self._now_ms)
            if node.schedule.step != step and not node.warming:
                for owner, sensor, reading in readings_of(node.schedule.step):
                    if owner == node.id:
                        node.exchange.on_reading(sensor, reading, True)
        for node in self.nodes:
            wait_ms = min(wait_ms, node.act())
        while self._air:
            sender, frame = self._air.pop(0)
            wait_ms = 1
            for node in self.nodes:
                if node.id != sender:
                    node.on_frame(frame, len(frame), -60, self._now_ms + 1)
        self._now_ms += wait_ms or 1


def configs_of(vector: "Any") -> list:
    configs = []
    for own in vector.OWN:
        configs.append(json.loads(vector.SHARED))
        configs[-1].update(own)
    return configs


def tracker_estimates(vector: "Any") -> list:
    """What each node publishes in the vector's steps."""
    configs, readings = configs_of(vector), vector.READINGS
    first = configs[0]["first_step"] + configs[0]["timeline"]["lead_in_steps"]
    network = _Network(configs)
    for _ in range((_FORMING_STEPS + len(readings)) * configs[0]["period_ms"]):
        network.advance(lambda step: readings[(step - first - 1) % len(readings)])
        if len(network.estimates) >= len(readings) * len(configs):
            break
    return [(e[0] - first,) + e[1:] for e in sorted(network.estimates)]


def replay_tracker(vector: "Any") -> int:
    running = 1
    for estimate in tracker_estimates(vector):
        running = checksum(running, estimate)
    return running
