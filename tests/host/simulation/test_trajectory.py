import numpy as np
import pytest

from moteflow.simulation.trajectory import simulated_path, simulated_recording
from moteflow.site.model import STATES
from support import room


def test_a_person_walks_smoothly_all_over_the_room():
    xy = simulated_path(room(target={"speed": 0.5}), 3000, np.random.default_rng(1))
    strides = np.diff(xy, axis=0) @ [1, 1j]
    assert np.abs(strides) == pytest.approx(0.5 * 0.2, rel=0.05)
    assert np.abs(np.angle(strides[1:] / strides[:-1])).max() < 0.5
    assert np.histogram2d(*xy.T, bins=(4, 3), range=[(0, 6), (0, 4)])[0].min() > 0


@pytest.mark.parametrize("motion", STATES)
def test_a_longer_run_begins_with_the_shorter_and_stays_inside(motion):
    site = room(target={"motion": motion, "speed": 3})
    (short, short_truth), (long, truth) = (simulated_recording(site, n, 2) for n in (10, 200))
    assert (long.value[:40] == short.value).all()
    assert (truth.xy[:11] == short_truth.xy).all()
    assert ((truth.xy >= 0) & (truth.xy <= [6, 4])).all()


def test_readings_are_of_each_steps_end():
    site = room("range", target={"start": [1, 2], "start_spread": [0, 0]})
    recording, truth = simulated_recording(site, 500, 3)
    assert (truth.time_s[0], *truth.xy[0]) == (0, 1, 2)
    expected = site.sensors[2].expected(site, truth.at(recording.end_times_s))
    assert np.std(recording.step_means(site)[:, 2] - expected) == pytest.approx(0.1, rel=0.1)
