"""From serial bytes to events, and from events to what the page says."""

import random
import zlib

import pytest

from moteflow.errors import MoteflowError
from moteflow.gateway import lines
from moteflow.gateway.monitor.judging import Judging
from moteflow.gateway.monitor.view import View
from moteflow.gateway.stream import Stream, site_network
from moteflow.site import load_site
from rooms import LAMP, write_site

MIDDLE = 1 << 21
METRE = (1 << 22) / 12  # the range of the states is twice the room's longer side


def line(text, version=1):
    body = f"MF{version} {text}".encode()
    return b"$%s*%08x\r\n" % (body, zlib.crc32(body))


def estimate(era, step, heard=3):
    x, side = MIDDLE + round(METRE), round(METRE / 2)
    return line(f"E {era} {step} {x} {MIDDLE} {side} {-side} {side} {heard} 1")


class Listener:
    def __init__(self, tmp_path):
        site = load_site(write_site(tmp_path))
        network = site_network(site)
        self.tag, self.now_s = network.configs[0]["config_tag"], 1000.0
        self.stream = Stream(site, network, lambda: self.now_s)
        self.judging = Judging(site)
        self.view = View(site, False, lambda: self.now_s)

    def identity(self, era=7, step=50, node=0, boots=1, cause=1, more=""):
        return line(f"I {node} {self.tag} {boots} {cause} 0 9000 {era} {step} 100{more}")

    def feed(self, *chunks):
        events = [event for chunk in chunks for event in self.stream.feed(chunk)]
        events = [judged for event in events for judged in self.judging.take(event)]
        for event in events:
            self.view.take(event)
        return events

    def row(self, name):
        return next(row for row in self.view.snapshot()["nodes"] if row["name"] == name)


@pytest.fixture
def host(tmp_path):
    return Listener(tmp_path)


def test_an_estimate_in_metres_and_seconds(host):
    event = host.stream.feed(host.identity() + estimate(7, 50))[1]
    wanted = {"time": 1000.3, "x": 4, "y": 2, "sxx": 0.25, "sxy": -0.25, "syy": 0.5}
    assert {key: event[key] for key in wanted} == pytest.approx(wanted, abs=1e-4)


def test_noise_and_damage_give_no_wrong_line():
    dice, good = random.Random(1), estimate(7, 50)
    reader = lines.LineReader()
    wanted = reader.feed(good)
    for bit in range(8 * (len(good) - 2)):
        damaged = bytearray(good)
        damaged[bit // 8] ^= 1 << bit % 8
        data = bytes(damaged) + dice.randbytes(dice.randrange(3000)) + good
        cut = dice.randrange(len(data))
        assert reader.feed(data[:cut]) + reader.feed(data[cut:]) == wanted
    assert reader.damaged > 300


def test_later_kinds_and_fields_are_passed_over_but_not_a_later_format():
    reader = lines.LineReader()
    assert reader.feed(line("Z 1") + line("R 1 2 3 4 5") + line("R 1")) == [
        lines.Reading(1, 2, 3, 4)
    ]
    with pytest.raises(MoteflowError, match="line format 2"):
        reader.feed(line("R 1 2 3 4", version=2))


def test_the_wrong_board_is_noticed(host):
    assert host.feed(estimate(7, 50)) == []
    with pytest.raises(MoteflowError, match="'tag', of class tag.*door, shelf"):
        host.feed(host.identity(node=3))
    host.tag ^= 1
    with pytest.raises(MoteflowError, match="another config"):
        host.feed(host.identity())


def test_time_goes_on_across_a_wrap_an_unplug_and_a_new_network(host):
    last = 2**30 - 1
    events = host.feed(host.identity(step=last), estimate(7, last), estimate(7, 0), estimate(7, 0))
    host.now_s += 20
    events += host.feed(None, estimate(7, 49), host.identity(era=9, step=3))
    events += host.feed(estimate(7, 50), estimate(9, 3))
    assert [e["time"] for e in events if e["type"] == "estimate"] == [1000.3, 1000.7, 1020.3]


def test_stale_data_is_called_stale(host):
    assert host.view.snapshot()["stale"] == "Waiting for the gateway."
    host.feed(host.identity(), estimate(7, 50))
    assert host.view.snapshot()["stale"] is None
    host.now_s += 5
    assert "stopped answering" in host.view.snapshot()["stale"]
    assert host.row("door")["state"] == "unknown"
    host.feed(host.identity())
    assert "No estimate for 5 s" in host.view.snapshot()["stale"]
    host.feed(*(estimate(7, step, heard=0) for step in (62, 63, 64)))
    shown = host.view.snapshot()
    assert not any(shown["trail"]) and "No sensor has a reading" in shown["warnings"][0]
    host.feed(None)
    assert "unplugged" in host.view.snapshot()["stale"]


def test_each_nodes_state(host):
    host.feed(host.identity(), line("H 1 10 100 50 255 0"), line("H 2 9000 5 0 1 0"))
    host.feed(line("H 1 10 190 60 1 2"), line("C dropped_config 4"))
    shelf = host.row("shelf")
    assert (shelf["state"], shelf["loss"], shelf["reboots"]) == ("out of sync", 0.1, 2)
    assert (host.row(LAMP)["state"], host.row(LAMP)["age_s"]) == ("silent", 9.0)
    assert host.row("tag")["state"] == "not heard"
    assert [LAMP in text for text in host.view.snapshot()["warnings"]] == [True]
    host.feed(line("H 2 0 6 0 1 1"), line("C dropped_config 5"))
    assert host.row(LAMP)["state"] == "sensor fault"
    assert "another config" in host.view.snapshot()["warnings"][0]


def test_lateness_and_the_sensors_used(host):
    host.feed(host.identity(), *(estimate(7, 50 + i, n) for i, n in enumerate([3, 2, 3, 1])))
    assert host.feed(line("H 1 10 100 0 1 4"))[0]["late"] and host.row("shelf")["state"] == "late"
    shown = host.view.snapshot()
    assert shown["heard_per_step"] == 2.25 and not shown["warnings"]  # one late step is no trouble
    for _ in range(7):
        host.now_s += 1
        host.feed(host.identity(), line("H 1 10 105 0 1 4"))
    assert "'shelf'. Raise 'period'" in host.view.snapshot()["warnings"][-1]
    host.feed(line("H 1 10 110 0 1 0"))
    assert "late" not in str(host.view.snapshot()["warnings"])


@pytest.mark.parametrize(
    "reason, cause, advice",
    [
        (0, "hard reset or panic", None),
        (1, "a radio that did not start", "supply"),
        (2, "a radio that could not send", "channel"),
        (3, "too many ESP-NOW senders for its memory", "channel"),
        (4, "a crash of the firmware", "file and line"),
        (5, "a deploy or selftest", None),
        (99, "hard reset or panic", None),
    ],
)
def test_why_the_gateway_restarted(host, reason, cause, advice):
    identity = host.identity(cause=2, more=f" {reason} 1")
    assert host.feed(identity)[0]["reset_cause"] == cause
    warnings = host.view.snapshot()["warnings"]
    assert [cause in text and advice in text for text in warnings] == [True] * bool(advice)
    host.now_s += 60
    host.feed(identity)
    assert not host.view.snapshot()["warnings"]


def test_a_gateway_without_a_radio_is_not_well(host):
    host.feed(host.identity(era=0, more=" 0 0"))
    assert (host.row("door")["state"], host.row("door")["tone"]) == ("no radio", "bad")


@pytest.mark.parametrize(
    "printed, advice",
    [
        (b"ValueError: incompatible .mpy arch", "another MicroPython"),
        (b"\x1b[0;31mE BOD: Brownout detector was triggered", "better supply"),
        (b"E (9120) task_wdt: Task watchdog got triggered.", "report"),
    ],
)
def test_last_words_come_with_advice(host, printed, advice):
    assert advice in host.feed(printed + b"\r\n")[0]["advice"]
    assert advice in host.view.snapshot()["warnings"][0]


def test_a_node_that_does_not_hear_the_gateway_is_out_of_sync(host):
    host.feed(host.identity())
    event = host.feed(line("H 1 10 100 0 1 10"))[0]
    assert event["alone"] and not event["in_step"]
    assert host.row("shelf")["state"] == "out of sync"
