"""Joins a node to its radio and sensors. A board and the simulator both call `service`."""

from micropython import const

from mote.backend import load
from mote.net.frames import SENSOR_FAULT
from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from collections.abc import Callable

    from mote.drivers.radio import Radio

CONFIG_FORMAT = const(1)
_CLASSES = {"A": ("class_a", "ClassA"), "B": ("class_b", "ClassB"), "tag": ("tag", "Tag")}
_FRAMES_PER_TURN = const(64)  # so that a flood cannot keep the node from its deadlines


class Loop:
    """`sensors` has one entry per input of the config: None for RSSI, which comes with the tag's
    frames, or an object with poll(now_ms) -> sample or None, wait_ms(now_ms) and `fault`."""

    def __init__(
        self, config: dict, radio: "Radio", sensors: list, entropy: "Callable[[int], bytes]"
    ) -> None:
        if config["format"] != CONFIG_FORMAT:
            raise ValueError("the config is from another release: run 'moteflow deploy' again")
        module, name = _CLASSES[config["role"]]
        build = getattr(load("mote.nodes." + module), name)
        self.node = build(config, radio.send, entropy, radio.now_ms)
        self.radio = radio
        self._due_ms = radio.now_ms
        self._sensors = [pair for pair in zip(self.node.inputs, sensors) if pair[1]]

    def service(self, now_ms: int) -> int:
        """Do all that is due. Returns the ms for which only a frame can bring more work."""
        node, radio = self.node, self.radio
        node.now_ms = now_ms
        wait_ms = ticks_diff(self._due_ms, now_ms)
        stirred = wait_ms <= 0
        if stirred:
            node.tick()
            self.poll_sensors(now_ms)
        arrival, turns = radio.arrival, _FRAMES_PER_TURN
        length = radio.receive()
        while length:
            if node.on_frame(arrival[1], length, arrival[2], arrival[3] & 0x3FFFFFFF):
                stirred = True
            turns -= 1
            length = radio.receive() if turns else 0
        if stirred:
            wait_ms = node.act()
            for _, sensor in self._sensors:
                wait_ms = min(wait_ms, sensor.wait_ms(now_ms))
            radio.keep(node.listening, now_ms)
            self._due_ms = ticks_add(now_ms, wait_ms)
        return wait_ms if turns else 0

    def poll_sensors(self, now_ms: int) -> None:
        node = self.node
        node.link.status &= ~SENSOR_FAULT
        for source, sensor in self._sensors:
            sample = sensor.poll(now_ms)
            while sample is not None:
                node.on_reading(source, sample)
                sample = sensor.poll(now_ms)
            if sensor.fault:
                node.link.status |= SENSOR_FAULT
