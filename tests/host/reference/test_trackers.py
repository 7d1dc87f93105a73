import numpy as np
import pytest

from moteflow import reference
from moteflow.records import Recording, Truth
from moteflow.reference.chain import Chain
from moteflow.reference.kalman import kalman_filter
from moteflow.reference.network import Network, nearest_of_each_kind
from moteflow.simulation.trajectory import recording_of, simulated_recording
from moteflow.site import ALGORITHMS, motion_of, with_tracker
from support import CORNERS, room

SENSORS = {"sound": {"amplitude": 5}, "rssi": {"noise": 1}, "shadow": {"window": [[0, 1], [0, 3]]}}


def tracked(site, algorithm, recording):
    # The same particles for all. Four flow steps keep these tests quick.
    site = with_tracker(site, algorithm=algorithm, particles=256, flow_steps=4)
    return reference.track(site, recording, 1)


def standing(site, places):
    truth = Truth(site.period * np.arange(1, len(places) + 1), np.array(places, dtype=float))
    return recording_of(site, truth.xy, np.random.default_rng(3)).step_means(site), truth


@pytest.mark.parametrize(
    ("settings", "tolerance"),
    [
        ({"algorithm": "quantized", "bits": 5}, 0.2),
        ({"algorithm": "quantized", "bits": 5, "form": "published"}, 0.25),
        ({"algorithm": "parametric"}, 0.2),
        ({"algorithm": "flow", "particles": 16}, 0.2),
        ({"algorithm": "flow-all", "particles": 16}, 0.2),
        ({"algorithm": "mixture", "proposal": "gm-0"}, 0.2),
        ({"algorithm": "mixture", "proposal": "gm-1", "kernels": 100}, 0.2),
        ({"algorithm": "mixture", "proposal": "gm-2", "kernels": 100, "particles": 8000}, 0.2),
        ({"algorithm": "svm"}, 0.2),
    ],
)
def test_trackers_match_the_kalman_filter_on_a_linear_model(settings, tolerance):
    """Ranges from 10 km away are linear. The tolerance is in posterior standard deviations."""
    site = room(
        "range",
        classes="AB" if settings["algorithm"] == "flow" else "AA",
        places=[(-1e4, 0), (0, -1e4)],
        area={"x": [-5, 5], "y": [-5, 5], "walls": False},
        target={"motion": "velocity", "start": [0, 0, 1, 0], "start_spread": [0.3] * 4},
        sensor={"range": {"noise": 0.4}},
        # One component holds a Gaussian exactly; several from k-means do not.
        tracker={"particles": 3000, "components": 1} | settings,
    )
    recording, _ = simulated_recording(site, 10, 4)
    table = recording.step_means(site) - 1e4
    exact = kalman_filter(motion_of(site), np.eye(2, 4), table, np.full(2, 0.4**2))
    variances = np.array([covariance.diagonal()[:2] for _, covariance in exact])
    track = reference.track(site, recording, 1)
    assert np.abs((track.xy - [m[:2] for m, _ in exact]) / np.sqrt(variances)).max() < tolerance
    assert np.sqrt(track.covariance[:, ::2] / variances) == pytest.approx(1, abs=tolerance)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(
    ("kind", "motion"),
    [
        ("rssi", "walk"),
        ("lamp", "disc"),
        ("range", "jump"),
        ("bearing", "turn"),
        ("sound", "velocity"),
    ],
)
def test_every_tracker_follows_every_sensor_and_motion(algorithm, kind, motion):
    # Lamp sensors hang from the ceiling. At the lamp's height the posterior is often a thin ring.
    places = [(*corner, 2.5 if kind == "lamp" else 1.0) for corner in CORNERS]
    site = room(kind, "ABAB", places, target={"motion": motion, "speed": 0.5}, sensor=SENSORS)
    # These two models let particles stray so little that an unknown start takes longer to find.
    recording, truth = simulated_recording(site, 36 if motion in ("disc", "jump") else 16, 5)
    track = tracked(site, algorithm, recording)
    assert np.median(track.errors_m(truth)[-8:]) < 0.5  # a blind guess is about 2 m out
    assert ((track.xy >= 0) & (track.xy <= [6, 4])).all()


@pytest.mark.parametrize("algorithm", ["quantized", "parametric", "mixture", "svm"])
def test_shadows_place_a_target(algorithm):
    places = [(6, 0), (6, 1), (6, 3), (6, 4), (3, 0), (3, 4)]
    site = room("shadow", "ABABBB", places, sensor=SENSORS, target={"speed": 0.5})
    table, truth = standing(site, [(1.5, 2.9)] * 20)
    track = tracked(site, algorithm, Recording.from_table(table, site.period))
    assert track.errors_m(truth)[10:].mean() < 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_gaps_and_wild_values_do_not_wreck_a_track(algorithm):
    site = room("range", "ABAB", target={"speed": 0.5})
    table, truth = standing(site, [(2, 1.5)] * 20)
    table[8:10], table[10:, 3] = np.nan, np.nan
    table[12, 0], table[14, 1], table[16, 2] = 9e4, 30, -50
    track = tracked(site, algorithm, Recording.from_table(table, site.period))
    assert track.errors_m(truth)[6:].max() < 0.6
    assert track.covariance[9, 0] > track.covariance[7, 0]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_lost_target_is_found_again(algorithm):
    site = room("range", "ABBB", target={"speed": 0.05})
    table, truth = standing(site, [(1, 1)] * 5 + [(5, 3)] * 25)
    track = tracked(site, algorithm, Recording.from_table(table, site.period))
    assert track.errors_m(truth)[-1] < 0.3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_row_uses_no_later_reading(algorithm):
    site = room("range")
    short, long = (tracked(site, algorithm, simulated_recording(site, n, 6)[0]) for n in (3, 6))
    assert (short.xy == long.xy[:3]).all()


def test_the_kinds_share_the_awake_sensors():
    places = np.column_stack([np.arange(8.0), np.zeros(8)])
    kinds = np.array([0, 0, 0, 0, 0, 1, 1, 1])
    assert nearest_of_each_kind(places, kinds, np.zeros(2), 4).tolist() == [0, 1, 5, 6]
    assert nearest_of_each_kind(places, kinds, np.zeros(2), 7).tolist() == [0, 1, 2, 3, 5, 6, 7]


@pytest.mark.parametrize(("sensors", "awake"), [(24, 24), (25, 16)])
def test_only_a_large_field_lets_sensors_sleep(sensors, awake):
    site = room(classes="A" * sensors, places=[(i / 5, 1) for i in range(sensors)])
    assert len(Network(site).awake(np.zeros(2))) == awake


@pytest.mark.parametrize(("proximity", "second"), [(400, 2), (0, 1), (1e6, 1)])
def test_the_nearest_node_that_accepts_gets_the_belief(proximity, second):
    site = room("sound", tracker={"algorithm": "mixture", "chain": 2, "proximity": proximity})
    chain = Chain(site, np.array(CORNERS[0]))
    chain.start_step(np.array([9.0, 1.9, 2.1, 9.0]))
    chain.hand_over(np.array([5.8, 1.0]))
    assert chain.visited == [0, second]
    assert chain.hand_over(np.zeros(2)) is None
