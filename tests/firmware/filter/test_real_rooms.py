"""LEDs, long ranges and furniture, on the motes. The readings are made here, from physics."""

import numpy as np
import pytest

from mote.filter.lamp_noise import evened, raw
from moteflow.api import simulated_recording, track, with_tracker
from moteflow.records import Recording
from moteflow.simulation.trajectory import simulated_truth
from moteflow.site import ALGORITHMS
from moteflow.site.common import AMBIENT_LUX
from support import CORNERS, rmse_m, room

CEILING = [(x, y, 2.5) for x in (1, 3, 5) for y in (1, 3)]
LED = {"exponent": 4, "intensity": 675, "ambient": 12, "noise": 0.5, "noise_share": 0.1}
LEDS = room("lamp", "AABBBB", CEILING, target={"speed": 0.5}, sensor={"lamp": LED})


def led_lux(xy, random):
    metres = np.hypot(np.linalg.norm(xy[:, None] - np.array(CEILING)[:, :2], axis=-1), 1.5)
    lit = 300 * (1.5 / metres) ** 2 / metres**2
    return 12 + lit * random.normal(1, 0.1, lit.shape) + random.normal(0, 0.5, lit.shape)


def tracked(site, sense, steps=80, **options):
    random = np.random.default_rng(1)
    truth = simulated_truth(site, steps, random)
    recording = Recording.from_table(sense(truth.xy[1:], random), site.period)
    found = track(site, recording, truth, **options).track
    error_m, coverage = rmse_m(found.errors_m(truth)[5:]), found.coverage(truth)
    print(f"RMSE {error_m:.3f} m, coverage {coverage:.0%}")
    return found, error_m, coverage


@pytest.mark.parametrize("backend", ["fixed", "reference"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_leds(algorithm, backend):
    _, error_m, coverage = tracked(
        with_tracker(LEDS, algorithm=algorithm), led_lux, backend=backend
    )
    assert error_m < 0.15 and coverage >= 0.85


def test_leds_on_real_ulab():
    _, error_m, coverage = tracked(LEDS, led_lux, backend="ulab")
    assert error_m < 0.15 and coverage >= 0.85


@pytest.mark.parametrize("algorithm", ["quantized", "parametric", "svm"])
def test_leds_in_sudden_daylight(algorithm):
    def lit(xy, random):
        return led_lux(xy, random) + 200 * (np.arange(len(xy)) >= 30)[:, None]

    found, error_m, _ = tracked(with_tracker(LEDS, algorithm=algorithm), lit)
    assert found.common[-1, AMBIENT_LUX] == pytest.approx(200, abs=2) and error_m < 0.3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_blocked_sensor_does_not_wreck_the_track(algorithm):
    def blocked(xy, random):
        lux = led_lux(xy, random)
        return np.where(random.random(lux.shape) < 0.05, 12 + 0.1 * (lux - 12), lux)

    assert tracked(with_tracker(LEDS, algorithm=algorithm), blocked)[1] < 0.25


@pytest.mark.parametrize("knee", [256, 2560, 256000])
def test_the_even_scale_and_its_inverse(knee):
    params = [0, 0, 9000, 0, 4096, knee]
    for lit in (-300, 0, 100, 30000, 10**7):
        wanted = knee * np.log1p(lit / knee) if lit > 0 else lit
        assert evened(9000 + lit, params) - 9000 == pytest.approx(wanted, rel=1e-3, abs=10)
        back = raw(9000 + round(wanted), params) - 9000
        assert back == pytest.approx(lit, abs=0.005 * (knee + abs(lit)))


@pytest.mark.parametrize("offset_m", [0.2, -1.5])
def test_ranges_that_read_long_or_short(offset_m):
    def ranges_m(xy, random):
        metres = np.linalg.norm(xy[:, None] - np.array(CORNERS), axis=-1)
        return metres + offset_m + random.normal(0, 0.07, metres.shape)

    sensor = {"range": {"offset": offset_m, "noise": 0.07}}
    _, error_m, coverage = tracked(room("range", target={"speed": 0.5}, sensor=sensor), ranges_m)
    assert error_m < 0.1 and coverage >= 0.85


@pytest.mark.parametrize(
    ("algorithm", "backend"),
    [(name, on) for name in ALGORITHMS if "flow" not in name for on in ("fixed", "reference")]
    + [("quantized", "ulab")],
)
def test_with_readings_that_say_nothing_the_track_keeps_off_the_furniture(algorithm, backend):
    tables = {"sensor": {"rssi": {"noise": 40, "power": -30}}, "tracker": {"algorithm": algorithm}}
    site = room(**tables, obstacle=[{"corners": [[-1, -1], [4, 5]]}])
    recording, _ = simulated_recording(site, 120, 1)
    assert track(site, recording, backend=backend).track.xy[50:, 0].mean() > 4.3  # else about 3
