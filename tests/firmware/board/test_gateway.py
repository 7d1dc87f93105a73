"""The firmware's console and gateway in the simulator, read by the host's stream."""

import json

import numpy as np
import pytest

from mote import units
from mote.board import console
from mote.board.drivers import radio
from mote.net import frames
from mote.nodes import inputs
from moteflow.gateway import lines, restarts
from moteflow.gateway.stream import Stream, site_network
from moteflow.simulation import Conditions
from moteflow.simulation.job import make_job
from moteflow.site import load_site, with_tracker
from motesim.live import Port, attach_console
from motesim.standins import esp32
from motesim.testbed import Testbed
from rooms import LAMP, write_site

BYTE_US = 10e6 / 115200
VALUES = {"door": -70.0, LAMP: 17.3, "shelf": -74.0}


class Wire(Port):
    def __init__(self, agenda, mote):
        super().__init__(agenda)
        self._mote = mote
        self.written = []  # time in us, line
        self.stalls = False

    def write(self, line):
        self.written.append((self._mote.now_us(), line))
        return not self.stalls


class Room:
    def __init__(self, tmp_path, **conditions):
        self.site = site = with_tracker(load_site(write_site(tmp_path)), particles=16)
        self.network = network = site_network(site)
        job = make_job(site, network, 0, 1, Conditions(**conditions), tag=True)
        self.testbed = Testbed(job, None)
        self.wires = {}
        for entry, node in zip(job["nodes"], site.nodes):
            mote = self.testbed.motes[entry["id"]]
            wire = self.wires[node.name] = Wire(self.testbed.agenda, mote)
            attach_console(mote, json.loads(entry["config"]), wire)
        self.testbed.lead_in()
        self.wire = self.wires["door"]
        self.stream = Stream(site, network, lambda: self.now_s)

    def play(self, steps, request=b"", rise=0.0):
        self.wire.request = request[0] if request else 0
        self.wire.written.clear()
        for step in range(steps):
            values = zip(self.network.sensor_ids, VALUES.values())
            self.testbed.play({sensor: [value + rise * step] for sensor, value in values})
        events = []
        for time_us, line in self.wire.written:
            self.now_s = time_us / 1e6
            events += self.stream.feed(line)
        return events


def of_type(events, kind, node=None):
    return [e for e in events if e["type"] == kind and node in (None, e.get("node"))]


def test_host_and_firmware_name_the_same_numbers():
    assert (lines.SENSOR_FAULT, lines.OUT_OF_STEP) == (frames.SENSOR_FAULT, frames.OUT_OF_STEP)
    assert inputs._READING_HIGH == units.READING_HIGH
    assert (lines.LATE, lines.ALONE) == (frames.LATE, frames.ALONE)
    failures = ("NEVER_STARTS", "CANNOT_SEND", "CROWDED")
    assert [getattr(restarts, f) for f in failures] == [getattr(radio, f) for f in failures]
    assert lines.ASK + lines.ASK_WITH_READINGS == bytes([console._ASK, console._ASK_WITH_READINGS])


def test_it_speaks_only_while_asked_and_never_outruns_a_uart(tmp_path):
    room = Room(tmp_path)
    assert room.play(5) == [] and room.wire.written == []
    events = room.play(10, lines.ASK)
    assert np.allclose(np.diff([e["time"] for e in of_type(events, "estimate")]), 0.4)
    assert len(of_type(events, "estimate")) >= 9 and not of_type(events, "reading")
    room.play(10, lines.ASK_WITH_READINGS)
    sent_by_us = 0  # when the UART's FIFO will be empty
    for time_us, line in room.wire.written:
        sent_by_us = max(sent_by_us, time_us) + (len(line) + 1) * BYTE_US  # with its CR
        assert sent_by_us - time_us <= 128 * BYTE_US
    assert len({time_us for time_us, _ in room.wire.written}) < 0.8 * len(room.wire.written)
    room.play(9)
    assert room.play(5) == []


def test_a_write_that_stalls_ends_the_stream(tmp_path):
    room = Room(tmp_path)
    room.wire.stalls = True
    assert {event["type"] for event in room.play(10, lines.ASK)} == {"gateway"}


def test_every_sensor_is_streamed_with_the_step_in_which_it_was_read(tmp_path):
    room = Room(tmp_path)
    room.play(3, lines.ASK_WITH_READINGS)
    start_s = room.testbed.start_us / 1e6 + 3 * 0.4
    events = room.play(9, lines.ASK_WITH_READINGS, rise=1.0)
    for node, first in VALUES.items():
        rows = [(e["time"], e["value"]) for e in of_type(events, "reading", node)]
        wanted = [(start_s + 0.4 * step, first + step) for step in range(7)]
        assert np.allclose([row for row in rows if row[0] > start_s - 0.2][:7], wanted, atol=0.02)


def test_other_a_nodes_share_readings_only_on_request(tmp_path):
    room = Room(tmp_path)

    def frames_in_ten_steps(request):
        room.play(16, request)
        before = room.testbed.motes[1].wifi.sent
        room.play(10, request)
        return room.testbed.motes[1].wifi.sent - before

    quiet, asked, after = map(frames_in_ten_steps, (lines.ASK, lines.ASK_WITH_READINGS, b""))
    assert asked == quiet + 10 and after == quiet


def test_health_shows_loss_silence_and_a_reboot(tmp_path):
    room = Room(tmp_path, loss=0.25, faults=("off:shelf:4-12",))
    events = room.play(120, lines.ASK)
    last = of_type(events, "health", "tag")[-1]
    assert last["lost"] / (last["lost"] + last["frames"]) == pytest.approx(
        0.25, abs=0.09
    )  # 3 sigma
    shelf = of_type(events, "health", "shelf")
    assert (shelf[0]["boots"], shelf[-1]["boots"]) == (1, 2)
    assert 7.5 < max(event["age_s"] for event in shelf) < 12


@pytest.mark.parametrize("cycles, late", [(2, False), (40, True)])
def test_lateness_reaches_the_monitor(tmp_path, cycles, late):
    events = Room(tmp_path, cycles=cycles).play(20, lines.ASK)
    assert any(event["late"] for event in of_type(events, "gateway")) == late
    assert any(event["late"] for event in of_type(events, "health", "shelf")) == late


def test_a_node_that_is_long_gone_stays_old_across_the_wrap(tmp_path):
    from mote.board.gateway import Gateway

    room = Room(tmp_path)
    loop = room.testbed.motes[0].loop
    gateway, day_ms = Gateway(room.network.configs[0], loop), 86_400_000
    frames.tally(loop.node.tallies, 1, bytearray(frames.MAX_FRAME), loop.node.now_ms)
    for _ in range(30):
        now_ms = (loop.node.now_ms + day_ms + 1) % 2**30
        gateway.service(now_ms, False, 50)
        gateway.begin_report()
        age_ms = int(gateway.next_line().split()[2])
        assert age_ms >= day_ms
        while gateway.next_line():
            pass


def test_a_node_that_is_short_of_memory_says_so_unless_it_is_a_dip(tmp_path, monkeypatch):
    def reports(free_bytes, steps):
        monkeypatch.setattr(esp32, "free_bytes", free_bytes)
        return [e for e in room.play(steps, lines.ASK) if e["type"] in ("gateway", "health")]

    room = Room(tmp_path)
    second = round(1 / room.site.period)
    healthy = reports(12_000, 3 * second) + reports(160, second - 1) + reports(12_000, 2 * second)
    assert healthy and not any(event["short_of_memory"] for event in healthy)
    latest = {event["node"]: event for event in reports(11_999, 4 * second)}
    assert len(latest) > 2 and all(event["short_of_memory"] for event in latest.values())
    assert latest["door"]["system_free_bytes"] == 11_999 and "particles" in latest["door"]["advice"]


@pytest.mark.parametrize("written, wait_ms", [(1, 1), (11, 1), (12, 2), (99, 9)])
def test_after_a_burst_it_waits_until_the_uart_has_sent_it(tmp_path, written, wait_ms):
    room = Room(tmp_path)
    config = room.network.configs[0] | {"role": "B"}
    room.wire.request = lines.ASK[0]
    own = console.Console(config, room.wire._mote.loop, room.wire, 0)
    own._write_burst = lambda _: written
    assert own.service(own.asked_ms) == wait_ms
