"""The same room as someone else would measure it. No result may depend on who did."""

from dataclasses import dataclass

import numpy as np

from moteflow.site import site_from_tables

PLACES = [(0.3, 0.2), (7.6, 0.5), (7.2, 4.7), (0.5, 4.4), (4.1, 0.3), (3.4, 4.8)]
ZONES = {"west": [(0, 0), (2.7, 5)], "east": [(4.6, 0.4), (8, 3.3)]}


@dataclass(frozen=True)
class Frame:
    origin: tuple = (0.0, 0.0)
    unit: float = 1.0  # its lengths for a metre
    swapped: bool = False  # x and y

    def place(self, xy):
        xy = np.asarray(xy, float)
        return (xy[..., ::-1] if self.swapped else xy) * self.unit + self.origin

    def back(self, xy):
        xy = (np.asarray(xy) - self.origin) / self.unit
        return xy[..., ::-1] if self.swapped else xy

    def covariance_back(self, rows):
        return (rows[..., ::-1] if self.swapped else rows) / self.unit**2

    def tables(self, kind="rssi", classes="ABABAB", target=(), zones=False, **more):
        """An 8 x 5 m room, whose sensors read as they do in metres."""
        unit, (x, y) = self.unit, self.place([(0, 0), (8, 5)]).T.tolist()
        sensor = {
            "rssi": {"power": -59 + 25 * np.log10(unit), "exponent": 2.5, "noise": 2.0},
            "range": {"noise": 0.3 * unit},
            "bearing": {"noise": 0.1},
            "sound": {"amplitude": 10 * unit},
            "lamp": {"intensity": 80 * unit**2, "noise": 0.7},
        }
        nodes = [
            {"name": f"n{i}", "class": role, "sensor": kind}
            | {"position": [*self.place(xy).tolist(), 2.2 * unit]}
            for i, (role, xy) in enumerate(zip(classes, PLACES))
        ]
        outlines = [{"name": n, "corners": self.place(c).tolist()} for n, c in ZONES.items()]
        return {
            "period": 0.4,
            "area": {"x": x, "y": y},
            "target": {"height": 0.9 * unit, "speed": 0.8 * unit} | dict(target),
            "sensor": {kind: sensor[kind]},
            "node": nodes,
            "zone": outlines * zones,
        } | more

    def site(self, *arguments, **keys):
        return site_from_tables(self.tables(*arguments, **keys))


PLAIN, MOVED, SWAPPED = Frame(), Frame(origin=(-37.0, 112.0)), Frame(swapped=True)
LARGER = Frame(unit=4.0)


def lap(steps):
    """A smooth walk about that room."""
    turn = 0.13 * np.arange(steps)
    return np.column_stack([4 + 2.8 * np.cos(turn), 2.4 + 1.5 * np.sin(turn)])


def readings_along(site, xy, seed=0):
    random = np.random.default_rng(seed)
    return np.column_stack([sensor.sample(site, xy, random) for sensor in site.sensors])
