"""The integer solver against LIBSVM, and the readings on the air."""

import random
from collections import Counter

import numpy as np
import pytest
from sklearn.svm import SVC

from mote.backends.fixed.machine import Machine
from mote.trackers.svm.readings import Readings, reading_of
from mote.units import READING_HIGH
from moteflow.simulation.job import simulated_config
from moteflow.site import with_tracker
from moteflow.studies.light_room import scenario
from moteflow.trackers.svm import machine_params
from support import room

ROOM = scenario(1, np.random.default_rng(0)).site
WINDOW = {"shadow": {"window": [[0, 1], [0, 3]]}}


class End:
    """A sender or a receiver of readings."""

    def __init__(self, site):
        self.counts = Counter()
        config = simulated_config(site, 0).configs[0]
        self.readings = Readings(config, len(site.sensors), self.count)

    def count(self, name, amount):
        self.counts[name] += amount

    def send(self, values):
        frame, self.readings.values = bytearray(b"\xff" * 250), dict(values)
        return frame[: self.readings.write(frame, 0, True)]

    def receive(self, body):
        taken = self.readings.adopt(bytearray(body), 0, len(body)) >= 0
        return dict(self.readings.values) if taken else None


def pattern(number, sensors=10):
    return {sensor: number >> sensor & 1 for sensor in range(sensors)}


def wall(sensors, **tracker):
    places = [(6, 4 * i / sensors) for i in range(sensors)]
    tracker = {"algorithm": "svm", "awake": 64} | tracker
    classes = "AA" + "B" * sensors
    return room("shadow", classes, places, period=1, sensor=WINDOW, tracker=tracker)


@pytest.mark.parametrize(("penalty", "gamma"), [(100, 0.5), (1, 2), (1000, 5)])
def test_the_solver_finds_the_support_vectors_and_the_decisions_of_libsvm(penalty, gamma):
    params = machine_params(with_tracker(ROOM, encoding="svm", svm_c=penalty, svm_gamma=gamma))
    machine = Machine(10, params["penalty"])
    machine.place(params["places"], 10)
    places = np.array([sensor.position[:2] for sensor in ROOM.sensors])
    places = 2 * (places - places.min(axis=0)) / np.ptp(places, axis=0) - 1
    for number in range(2, 1020, 23):
        labels, left_out = np.array(list(pattern(number).values())), number % 10
        kept = np.flatnonzero(np.arange(10) != left_out)
        if len(set(labels[kept])) == 1:
            continue
        libsvm = SVC(C=penalty, gamma=gamma, tol=1e-6).fit(places[kept], labels[kept])
        labels[left_out] = 2
        machine.train(bytearray(labels.tolist()), 5000)
        margins = libsvm.decision_function(places) * (2 * labels - 1)
        needed = kept[libsvm.support_[abs(libsvm.dual_coef_[0]) > 0.05]]
        found = {point for point in kept if machine.supports(point, labels[point])}
        assert set(needed) <= found <= set(kept[margins[kept] < 1.02])
        decision = libsvm.decision_function(places[[left_out]])[0]
        assert abs(decision) < 0.05 or machine.predict(left_out) == (decision > 0)


def test_all_1024_patterns_of_the_light_room_travel_as_support_vectors_and_are_rebuilt():
    site = with_tracker(ROOM, encoding="svm")
    sender, receiver = End(site), End(site)
    for number in range(1024):
        before = sender.counts["support_vectors"]
        assert receiver.receive(sender.send(pattern(number))) == pattern(number)
        assert sender.counts["support_vectors"] > before
    assert sender.counts["readings"] == 10240 and receiver.counts["wrong_bits"] == 0


def test_a_machine_that_would_rebuild_wrongly_gives_way_to_the_bitmap():
    site = wall(40, encoding="svm", svm_c=1000, svm_gamma=20)
    sender, receiver, dice, fallbacks = End(site), End(site), random.Random(1), 0
    for _ in range(6):
        values, before = pattern(dice.getrandbits(40), 40), sender.counts["support_vectors"]
        assert receiver.receive(sender.send(values)) == values
        fallbacks += sender.counts["support_vectors"] == before
    assert fallbacks


def test_a_receiver_with_another_machine_notices_its_wrong_bits():
    sender = End(with_tracker(ROOM, encoding="svm"))
    receiver = End(with_tracker(ROOM, encoding="svm", svm_gamma=100.0))
    results = [receiver.receive(sender.send(pattern(number))) for number in range(64)]
    assert all(result in (None, pattern(number)) for number, result in enumerate(results))
    assert receiver.counts["wrong_bits"] == results.count(None) > 0


def test_by_default_the_shorter_encoding_is_sent():
    edge = pattern(2**30 - 1, 64)
    sizes = {name: len(End(wall(64, encoding=name)).send(edge)) for name in ("svm", "bitmap")}
    assert len(End(wall(64)).send(edge)) <= min(sizes.values())
    assert len(End(wall(64)).send(pattern(0, 64))) < sizes["bitmap"]
    assert len(End(ROOM).send(pattern(0))) == 2


@pytest.mark.parametrize("encoding", ["svm", "bitmap"])
def test_any_mix_of_heard_binary_and_plain_readings_arrives_as_it_left(encoding):
    nodes = [
        {"name": f"n{i}", "class": "AB"[i > 1], "position": [6, i / 6], "sensor": kind}
        for i, kind in enumerate(["lamp"] * 5 + ["shadow"] * 14 + ["sound"] * 4)
    ]
    tracker = {"algorithm": "svm", "encoding": encoding}
    site = room(node=nodes, period=1, sensor=WINDOW, tracker=tracker)
    sender, receiver, dice = End(site), End(site), random.Random(2)
    for _ in range(150):
        heard = dice.sample(range(23), dice.choice([0, 1, 2, 12, 21, 22, 23]))
        values = {s: dice.randint(0, 1 if 5 <= s < 19 else READING_HIGH >> 3) for s in heard}
        body = sender.send(values)
        assert receiver.receive(body) == values
        assert receiver.receive(body[:-1]) is None and receiver.receive(body + b"\0") is None
        assert receiver.readings.values == values


def test_who_was_heard_takes_the_fewest_bits_of_its_forms():
    """Of 32 sensors: a list has a count of 6 bits, and 5 for each."""
    site = room("range", "AA" + "B" * 30, [(i / 6, 1) for i in range(32)], period=1,
                tracker={"algorithm": "svm"})  # fmt: skip
    readings = End(site).readings
    for count in range(33):
        readings.values = dict.fromkeys(range(count), 9)
        readings.write(bytearray(250), 0, True)
        naming = 1 if count == 32 else 2 + min(32, 7 + 5 * min(count, 32 - count))
        assert readings._bits._bit == naming + 24 * count


def test_the_first_reading_of_a_sensor_counts_and_no_more_than_there_is_room_for():
    site = room("range", "AABB", tracker={"algorithm": "svm"})
    readings = Readings(simulated_config(site, 0).configs[0], 2, None)
    readings.add(1, 87), readings.add(1, 160)
    body = End(site).send({1: 30, 2: 40})
    assert readings.merge(body, 0, len(body))
    body = End(site).send({0: 50})
    assert readings.merge(body, 0, len(body))
    readings.add(3, 80)
    assert readings.values == {1: 10, 2: 40} and reading_of(10) == 84
