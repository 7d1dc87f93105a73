"""Drives the flow's belief directly, in metres, with no radio."""

import numpy as np

from mote.filter.sensors import speak_against
from mote.trackers.flow.belief import FlowBelief
from moteflow.simulation.job import simulated_config
from moteflow.site import with_tracker


def reading_of(network, sensor, value):
    model = network.encodings[sensor]
    return network.sensor_ids[sensor], max(0, min(round(model.zero + model.gain * value), 2**26))


class Direct:
    def __init__(self, site, backend="fixed", **tracker):
        tracker = {"algorithm": "flow-all", "particles": 16, "backend": backend} | tracker
        self.site = with_tracker(site, **tracker)
        self.network = simulated_config(self.site, 0)
        self.belief = FlowBelief(self.network.configs[0], False)
        self.random = np.random.default_rng(0)
        self.steps = 0

    def step(self, values):
        """values[sensor] may be NaN. Every belief on the way must be positive definite."""
        pairs = [reading_of(self.network, *p) for p in enumerate(values) if not np.isnan(p[1])]
        self.steps += 1
        self.belief.predict(self.steps)
        assert np.diag(self.factor).min() > 0
        wild = self.belief.update([p[0] for p in pairs], [p[1] for p in pairs], len(pairs))
        self.belief.judge(len(pairs), speak_against(wild, len(pairs)))
        assert np.diag(self.factor).min() > 0

    def values_at(self, xy):
        xy = np.array([xy], dtype=float)
        return [s.sample(self.site, xy, self.random)[0] for s in self.site.sensors]

    def errors_along(self, path_xy):
        errors_m = []
        for xy in path_xy:
            self.step(self.values_at(xy))
            errors_m.append(np.hypot(*(self.xy - xy)))
        return np.array(errors_m)

    @property
    def xy(self):
        return self.network.scale.to_metres(np.array(self.belief.gaussian[:2], dtype=float))

    @property
    def factor(self):
        """In metres, but for the rows of angles."""
        factor, states = np.zeros((5, 5)), self.belief.motion.states
        factor[np.tril_indices(5)] = self.belief.gaussian[5:]
        return factor[:states, :states] / self.network.scale.units_per_m
