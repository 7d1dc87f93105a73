"""A tag that sleeps, mostly on the boards' own main.py. tools/sleeping_tag.py runs a whole hour."""

import pytest

from air_rehearsal import Rehearsal
from mote.net.frames import BEAT
from mote.nodes import sleeping_tag as firmware
from moteflow.api import energy_j, simulated_recording
from moteflow.check.power import estimate_power
from moteflow.errors import InputError
from moteflow.simulation.job import simulated_config
from moteflow.simulation.network import run_network
from moteflow.site import site_from_tables
from motesim.standins import network
from sleeping_tag import measure, tables_with_sleepers

PLACES = "A0,0 B4,6"


def asleep(folder, period_s=1.0, targets=1, error_ppm=10000, **conditions):
    """A room whose last tag has just had its first minute."""
    trial = Rehearsal(folder, tables_with_sleepers(PLACES, period_s, targets), **conditions)
    *others, tag = list(trial.motes.values())[2:]
    for other in others:
        other.power_off()
    tag.sleep_error_ppm = error_ppm
    trial.room.run(59 - trial.room.now_s())
    assert not tag.asleep_us()  # a cable would not reach it
    trial.room.run(3)
    return trial, tag


def carry(tag, out):
    """Out of the room, or back."""
    if out:
        tag.left, tag.neighbours, tag.rssi_dbm = (tag.neighbours, tag.rssi_dbm), [], lambda _: None
    else:
        tag.neighbours, tag.rssi_dbm = tag.left


@pytest.mark.parametrize("error_ppm, targets", [(-10000, 1), (10000, 4)])
def test_it_is_heard_and_lasts_as_check_foresees(tmp_path, error_ppm, targets):
    trial, tag = asleep(tmp_path, 1.0, targets, error_ppm, loss=0.05)
    measured = measure(trial, 100)
    assert measured.heard >= 0.97 and measured.current_ma < 10
    power = estimate_power(trial.site, simulated_config(trial.site, 0), 1000)
    assert power["tag_hours"] == pytest.approx(1000 / measured.current_ma, rel=0.1)
    assert "dropped_untimely" not in trial.room.gateway.counters()
    assert tag.loop.node.link.boots == 1


@pytest.mark.parametrize("period_s", [1.0, 10.0])  # the second is longer than the watchdog waits
def test_out_of_the_room_it_draws_less_and_is_soon_heard_again(tmp_path, period_s):
    trial = Rehearsal(tmp_path, tables_with_sleepers(PLACES, period_s))
    tag = trial.motes["n2"]
    trial.room.run(60)
    inside = measure(trial, 20 * period_s)
    carry(tag, out=True)
    trial.room.run(8 * period_s)
    assert measure(trial, 80 * period_s).current_ma < inside.current_ma * 1.05
    carry(tag, out=False)
    trial.room.run(6 * period_s)
    assert measure(trial, 10 * period_s).heard == 1 and tag.loop.node.link.boots == 1


def test_an_update_reaches_it_asleep_and_even_after_it_has_missed_one(tmp_path):
    trial, tag = asleep(tmp_path, loss=0.1)
    tables = tables_with_sleepers(PLACES)
    trial.edit(tables | {"sensor": {"rssi": {"power": -52}}})
    assert trial.update().updated == ["n0", "n1", "n2"]
    trial.room.run(70)
    assert measure(trial, 20).current_ma < 10
    carry(tag, out=True)
    trial.edit(tables)
    assert list(trial.update().behind) == ["n2"]
    trial.room.run(30)
    carry(tag, out=False)
    assert trial.update().updated == ["n2"]


def test_it_can_be_made_to_hear_the_room_in_every_period(tmp_path, monkeypatch):
    heard_steps = set()

    class Listening(firmware.SleepingTag):
        skips_steps = False

        def wants(self, kind):
            return kind >= BEAT or super().wants(kind)

        def on_new(self, *frame):
            heard_steps.add(self.link.step)
            return super().on_new(*frame)

        def on_time(self, phase_ms):
            due_ms = super().on_time(phase_ms)
            for step_ms in (0, 1000):  # the radio has to start before the next step does
                window = step_ms + timeline.commit_ms, step_ms + timeline.repair_ms
                self.listen_between(phase_ms, *window)
            return min(due_ms, self._wake_at)

    timeline = simulated_config(site_from_tables(tables_with_sleepers(PLACES)), 0).timeline
    monkeypatch.setattr(firmware, "SleepingTag", Listening)
    trial, _ = asleep(tmp_path)
    heard_steps.clear()
    measured = measure(trial, 30)
    assert len(heard_steps) == 30 and measured.heard == 1 and measured.current_ma < 25


def test_its_clock_errs_and_wi_fi_must_be_off(tmp_path):
    trial, tag = asleep(tmp_path, error_ppm=-20000)  # of which 1% counts
    true_us, own_ms = tag.now_us(), tag.now_ms()
    trial.room.run(10)
    assert (tag.now_us() - true_us) / 1000 - (tag.now_ms() - own_ms) == pytest.approx(92, abs=10)
    with pytest.raises(network.Panic):
        trial.room.gateway.light_sleep(10)


def test_a_simulation_counts_its_sleep():
    site = site_from_tables(tables_with_sleepers(PLACES))
    run = run_network(site, simulated_recording(site, 20, seed=0)[0], tag=True)
    assert (run.track.extra["heard"] == 2).all() and not run.warnings
    assert 6 < energy_j(run)["tag"] / 3.3 / 20 * 1000 < 10  # mA


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda tables: tables["node"][1].update(sleep=True), "is for a tag"),
        (lambda tables: tables.update(period=0.1), "Raise 'period'"),
        (lambda tables: tables.update(tables_with_sleepers(PLACES, 5, 17)), "Use fewer"),
    ],
)
def test_where_it_cannot_sleep(change, words):
    tables = tables_with_sleepers(PLACES)
    change(tables)
    with pytest.raises(InputError, match=words):
        site_from_tables(tables)
