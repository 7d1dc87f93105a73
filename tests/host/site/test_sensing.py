import numpy as np
import pytest

from support import room

LED = {"intensity": 320, "ambient": 5, "noise": 1.5, "exponent": 4, "noise_share": 0.1}


@pytest.mark.parametrize(
    ("kind", "keys", "mean", "spread"),
    [
        ("lamp", {}, 5 + 80 / 4, 1),
        ("lamp", LED, 5 + 320 / 16, 2.5),
        ("range", {}, 2, 0.1),
        ("range", {"offset": 0.2}, 2.2, 0.1),
    ],
)
def test_readings_two_metres_away(kind, keys, mean, spread):
    site = room(kind, "A", [(0, 0)], sensor={kind: keys})
    xy = np.tile([2.0, 0.0], (20_000, 1))
    values = site.sensors[0].sample(site, xy, np.random.default_rng(0))
    assert values.mean() == pytest.approx(mean, abs=0.03 * spread)
    assert values.std() == pytest.approx(spread, rel=0.02)
