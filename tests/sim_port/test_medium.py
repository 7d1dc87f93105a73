from types import SimpleNamespace

import numpy as np
import pytest

from motesim.clock import Agenda, Crystal
from motesim.dice import Dice
from motesim.medium import Medium, airtime_us
from motesim.wifi import Queued


def line_of_three(**settings):
    """The ends cannot hear each other."""
    agenda = Agenda()
    defaults = {
        "loss": 0,
        "burst": 1,
        "delay_ms": 0,
        "duplicate": 0,
        "collisions": False,
        "cycles": 0,
    }
    medium = Medium(agenda, defaults | settings, Dice(1))
    motes = []
    for number in range(3):
        wifi = SimpleNamespace(settings={"channel": 1}, espnow_on=True, mac=bytes(6))
        mote = SimpleNamespace(
            id=number,
            wifi=wifi,
            is_tag=False,
            rssi_dbm=lambda sender: -60,
            air_busy_until_us=0,
            on_air=[],
        )
        mote.heard = []
        mote.hear = lambda _, data, rssi, heard=mote.heard: heard.append(int.from_bytes(data))
        motes.append(mote)
    for mote, neighbours in zip(motes, [[1], [0, 2], [1]]):
        mote.neighbours = [motes[i] for i in neighbours]
    return agenda, medium, motes


def heard_of(count, **settings):
    agenda, medium, motes = line_of_three(**settings)
    for number in range(count):
        medium.transmit(motes[0], Queued(number.to_bytes(4)), 1)
        agenda.run_until(agenda.now_us + 2000)
    agenda.run_until(agenda.now_us + 10**6)
    assert not motes[2].heard
    return np.array(motes[1].heard)


def test_airtime():
    assert (airtime_us(32), airtime_us(250)) == (792, 2536)


@pytest.mark.parametrize(("burst", "run_length"), [(1, 1 / 0.7), (5, 5)])
def test_loss_has_its_rate_and_its_bursts(burst, run_length):
    heard = heard_of(30000, loss=0.3, burst=burst)
    gaps = np.diff(heard) - 1
    assert len(heard) / 30000 == pytest.approx(0.7, abs=0.02)
    assert gaps[gaps > 0].mean() == pytest.approx(run_length, rel=0.08)


def test_delay_reorders_and_duplicates_repeat():
    late = heard_of(500, delay_ms=10)
    assert sorted(late) == list(range(500)) and np.any(np.diff(late) < 0)
    assert len(heard_of(2000, duplicate=0.25)) == pytest.approx(2500, abs=80)


@pytest.mark.parametrize(("second", "received"), [(2, []), (1, [1])])
def test_hidden_senders_collide_and_neighbours_take_turns(second, received):
    agenda, medium, motes = line_of_three(collisions=True)
    medium.transmit(motes[0], Queued((1).to_bytes(100)), 1)
    medium.transmit(motes[second], Queued((2).to_bytes(100)), 1)
    agenda.run_until(10000)
    assert motes[1].heard == received
    assert medium.airtime_us == 2 * (192 + 8 * 143)


def test_a_clock_drifts_and_wraps():
    crystal = Crystal(2**30 - 1000, 50)
    assert crystal.ticks_ms(100_000_000) == 100_005 - 1000
    due_us = crystal.true_us_after(123_456, 700)
    assert crystal.ticks_ms(due_us) == crystal.ticks_ms(123_456) + 700
    assert crystal.ticks_ms(due_us - 1) == crystal.ticks_ms(123_456) + 699
