"""A light sensor that reads 1 while the target shades it from a window."""

import dataclasses
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mote.units import READING_LOW, SIGMA
from moteflow.errors import InputError
from moteflow.node_config.encoding import Encoding
from moteflow.node_config.scale import Scale
from moteflow.site import Site
from moteflow.site.model import POINT
from moteflow.site.schema import list_of, number, setting
from moteflow.site.sensor import Floats, Sensor

_LEAST_FLIP = 0.001


class Params(NamedTuple):
    shaded: int  # the reading in shadow
    sides: list[list[int]]  # a, b and c of each line, for places cut down by 7 bits


class Shadow(Sensor):
    kind = "shadow"
    window = setting(list_of(POINT, 2, 2), ())
    flip = setting(number(0, 0.49), 0.05)
    noise = dataclasses.field(default=1.0)  # no key

    binary, possible, tells_targets_apart = True, (0.0, 1.0), False
    wiring_keys = {
        "drop": setting(number(0.02, 0.95), 0.3),
        "daylight_seconds": setting(number(1, 3600), 5.0),
        "longest_shadow_seconds": setting(number(1, 86_400), 60.0),
        "darkest_lux": setting(number(0.01, 1e5), 5.0),
    }

    def expected(self, site: Site, xy: Floats) -> Floats:
        corners = [self.position[:2], *self.window]
        sides = np.array(
            [
                (bx - ax) * (xy[..., 1] - ay) - (by - ay) * (xy[..., 0] - ax)
                for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1])
            ]
        )
        return np.asarray(np.all(sides > 0, axis=0) | np.all(sides < 0, axis=0), float)

    def check(self, site: Site) -> None:
        where = f"node '{self.label}'"
        if not self.window:
            raise InputError(f"{where} needs a window. Add 'window' under [sensor.shadow].")
        if self.window[0] == self.window[1]:
            raise InputError(f"the window of {where} has no width. Give both ends.")

    def with_noise(self, expected: Floats, random: np.random.Generator) -> Floats:
        return np.abs(expected - (random.random(expected.shape) < self.flip))

    def encode(self, site: Site, scale: Scale) -> Encoding:
        """A flipped bit is Gaussian noise that crosses the middle between two levels, so the
        levels are put just so far apart that it does with probability `flip`."""
        half = 8 * max(1, round(NormalDist().inv_cdf(1 - max(self.flip, _LEAST_FLIP)) * SIGMA / 8))
        ends = [
            np.array([scale.place(x, 0), scale.place(y, 1)]) / 128 - 0.5
            for x, y in (self.position[:2], *self.window)
        ]
        sides = []
        for first, second, third in zip(ends, ends[1:] + ends[:1], ends[2:] + ends[:2]):
            normal = np.array([first[1] - second[1], second[0] - first[0]])
            inward = np.sign(normal @ (third - first)) * normal / max(np.hypot(*normal), 1e-9)
            a, b = np.round(8192 * inward)
            c = np.clip(-np.dot([a, b], (first + second) / 2), -(2**29), 2**29)
            sides.append([int(a), int(b), round(c)])
        params = Params(READING_LOW + 2 * half, sides)
        return Encoding("shadow", 2 * half, READING_LOW, params, threshold=READING_LOW + half)
