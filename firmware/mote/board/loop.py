"""Joins a node to its radio and sensors. A board and the simulator both call `service`."""

from binascii import unhexlify

from micropython import const

from mote.net.frames import AIR, AT_STATUS, CALLING, MAC_BYTES, SENSOR_FAULT
from mote.net.seal import Seal
from mote.ticks import TICKS_MASK, ticks_add, ticks_diff

if False:  # types only
    from collections.abc import Callable
    from typing import Any

    from mote.board.air.interface import Bridge
    from mote.board.drivers.radio import Radio

_CONFIG_FORMAT = const(1)
_FRAMES_PER_TURN = const(64)  # so that a flood cannot keep the node from its deadlines
_OVERDUE_MACS = const(26)  # since the last collection


class Loop:
    """`sensors` has one entry per input of the config: None for RSSI, which comes with the tag's
    frames, or an object with poll(now_ms) -> sample or None, wait_ms(now_ms) and `fault`."""

    def __init__(
        self,
        config: dict,
        radio: "Radio",
        sensors: list,
        entropy: "Callable[[int], bytes]",
        collect: "Callable[[], object]",
    ) -> None:
        if config["format"] != _CONFIG_FORMAT:
            raise ValueError("the config is from another release: run 'moteflow deploy' again")
        build: "Any"  # only this class is loaded
        if config["role"] == "A" and "targets" in config:
            from mote.nodes.turns import TakingTurns as build
        elif config["role"] == "A":
            from mote.nodes.class_a import ClassA as build
        elif config["role"] == "B":
            from mote.nodes.class_b import ClassB as build
        elif "sleep" in config:
            from mote.nodes.sleeping_tag import SleepingTag as build
        else:
            from mote.nodes.tag import Tag as build
        if "apps" in config:
            extended: "Any"
            if config["role"] == "A":
                from mote.nodes.announcer import extended
            else:
                from mote.nodes.listener import extended
            build = extended(build)
        self.seal = Seal(unhexlify(config["key"]))  # for the node's frames and those of an update
        self.node = build(config, self.seal, radio.send, entropy, radio.clock)
        self.radio = radio
        self.due_ms = self.node.now_ms  # until when only a frame can bring more work
        self.bridge: "Bridge | None" = None  # while a computer keeps the nodes awake
        self.wake: "Callable[[], None] | None" = None  # makes it
        self.sleep: "Any" = None  # a mote.board.sleep.Sleep, if it is a tag that sleeps
        self._sensors = [pair for pair in zip(self.node.inputs, sensors) if pair[1]]
        self._collect = collect
        self._collect_ms = 0  # as measured

    def service(self, now_ms: int) -> int:
        """Do all that is due. Returns the ms from `now_ms` until `due_ms`."""
        node, radio = self.node, self.radio
        node.now_ms = now_ms
        wait_ms = ticks_diff(self.due_ms, now_ms)
        stirred = overdue = wait_ms <= 0
        if overdue and -wait_ms > node.schedule.period_ms:  # what waits in the ring is stale
            node.tick(now_ms)
        turns, length = _FRAMES_PER_TURN, radio.receive()
        while length:
            _, frame, rssi_dbm, arrival_ms = radio.arrival
            arrival_ms &= TICKS_MASK
            if overdue:  # a frame that waited in the ring belongs to the step in which it came
                node.tick(arrival_ms)
            if frame[0] == AIR and self.wake:
                self._take_air_frame(frame, length, rssi_dbm)
            elif node.on_frame(frame, length, rssi_dbm, arrival_ms):
                stirred = stirred or not node.plans_stand
                if frame[AT_STATUS] & CALLING and self.wake:
                    self.wake()
            turns -= 1
            length = radio.receive() if turns else 0
        if overdue:
            node.tick(now_ms)
            self.poll_sensors(now_ms)
        if stirred or radio.torn:
            wait_ms = self._act(now_ms, overdue)
            self.due_ms = ticks_add(now_ms, wait_ms)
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

    def _take_air_frame(self, frame: bytearray, length: int, rssi_dbm: int) -> None:
        end = length - MAC_BYTES
        if self.wake and not self.bridge and end > 0 and self.seal.verify(frame, end):
            self.wake()
        if self.bridge:
            self.bridge.take(frame, rssi_dbm)

    def _act(self, now_ms: int, overdue: bool) -> int:
        node, radio = self.node, self.radio
        wait_ms = node.act()
        due_ms = 0 if self.bridge else node.radio_due_ms
        # A radio that has just brought a frame, and is to stay on, needs nothing.
        if overdue or due_ms or radio.torn or not radio.on:
            needed_at_ms = ticks_add(node.schedule.start_ms, due_ms)
            wait_ms = min(wait_ms, ticks_diff(radio.keep(needed_at_ms), now_ms))
        if node.idle and self.seal.uses >= node.collect_after_macs:
            self._collect_before(ticks_add(now_ms, wait_ms))
        for _, sensor in self._sensors:
            wait_ms = min(wait_ms, sensor.wait_ms(now_ms))
        return wait_ms

    def _collect_before(self, due_ms: int) -> None:
        seal, clock = self.seal, self.radio.clock
        began_ms = clock()
        gap_ms = ticks_diff(due_ms, began_ms)
        # Overdue, it takes any gap; but a target's turn is too short to lose its start to that.
        will_do = self.node.targets == 1 or 2 * gap_ms >= self._collect_ms
        if gap_ms >= self._collect_ms or (seal.uses >= _OVERDUE_MACS and will_do):
            self._collect()
            seal.uses, self._collect_ms = 0, ticks_diff(clock(), began_ms)
