"""Which class A node gets the belief next (section V of its tracker's paper)."""

import numpy as np

from moteflow.reference.likelihood import Heard
from moteflow.reference.network import Network
from moteflow.site import Site
from moteflow.site.sensing import Floats

_VISIT_ALL_UP_TO = 8
_NODES_IN_A_FIELD = 4


def accepts(heard: Heard, proximity: float) -> bool:
    """Proximity detection, which 0 turns off. Only a sound's strength is tested, as in the paper;
    with other sensors a node accepts if it has any reading."""
    return proximity == 0 or any(
        not sensor.tests_proximity or (value / sensor.noise) ** 2 > proximity
        for sensor, value in heard
    )


class Chain:
    """The nodes that have held the belief in this step. The last of one step starts the next."""

    def __init__(self, site: Site, start_xy: Floats) -> None:
        self._network, self._proximity = Network(site), site.tracker.proximity
        count = len(site.a_nodes)
        self._length = site.tracker.chain or (
            count if count <= _VISIT_ALL_UP_TO else _NODES_IN_A_FIELD
        )
        # A chain that is to visit every node goes through others where it must.
        self._links = self._network.links() | (self._length >= count)
        self._readings: dict[int, Heard] = {}
        self.visited = [int(self._distances_m(start_xy).argmin())]

    def start_step(self, values: Floats) -> Heard:
        """Returns the first node's readings."""
        self.visited = self.visited[-1:]
        self._readings = self._network.by_node(self._network.heard(values))
        return self._readings.get(self.visited[0], [])

    def hand_over(self, estimate_xy: Floats) -> Heard | None:
        """Go to the unused neighbour nearest the estimate that accepts, or if none does, to the
        nearest. Returns its readings, or None where the chain ends."""
        free = self._links[self.visited[-1]].copy()
        free[self.visited] = False
        if len(self.visited) >= self._length or not free.any():
            return None
        candidates = np.flatnonzero(free)
        queue = candidates[np.argsort(self._distances_m(estimate_xy)[free], kind="stable")].tolist()
        willing = (n for n in queue if accepts(self._readings.get(n, []), self._proximity))
        self.visited.append(next(willing, queue[0]))
        return self._readings.get(self.visited[-1], [])

    def _distances_m(self, xy: Floats) -> Floats:
        return np.hypot(*(self._network.places - xy).T)
