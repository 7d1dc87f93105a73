"""Who senses in a step, whose readings each class A node holds, and who is linked to whom."""

import numpy as np
from numpy.typing import NDArray

from moteflow.records import Ints
from moteflow.reference.likelihood import Heard
from moteflow.site import Site
from moteflow.site.sensing import Floats

_ALL_AWAKE_UP_TO = 24
_AWAKE_IN_A_FIELD = 16


def nearest_of_each_kind(places: Floats, kinds: Ints, xy: Floats, count: int) -> Ints:
    """`count` sensors, in site order. The kinds take turns to give their nearest to xy."""
    by_distance = np.argsort(np.hypot(*(places - xy).T), kind="stable")
    turn = np.empty(len(places), dtype=np.int64)
    for kind in range(kinds.max() + 1):
        of_kind = kinds[by_distance] == kind
        turn[of_kind] = np.arange(of_kind.sum())
    return np.sort(by_distance[np.argsort(turn, kind="stable")[:count]])


class Network:
    """Class A nodes are numbered from 0, in site order."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.places = np.array([site.nodes[a].position[:2] for a in site.a_nodes])
        self._kinds = np.unique([sensor.kind for sensor in site.sensors], return_inverse=True)[1]
        number = {node: i for i, node in enumerate(site.a_nodes)}
        self._owner = {s.node: number[site.parents_of(s.node)[0]] for s in site.sensors}

    def awake(self, predicted_xy: Floats) -> Ints:
        """The sensors that the class A nodes wake for a step."""
        total = len(self.site.sensors)
        count = self.site.tracker.awake or (
            total if total <= _ALL_AWAKE_UP_TO else _AWAKE_IN_A_FIELD
        )
        if count >= total:
            return np.arange(total)
        return nearest_of_each_kind(self.site.sensor_xy, self._kinds, predicted_xy, count)

    def of_awake(self, values: Floats, predicted_xy: Floats) -> Floats:
        """For the trackers that use every sensor unless the site sets `awake`."""
        if not self.site.tracker.awake:
            return values
        return np.where(np.isin(np.arange(len(values)), self.awake(predicted_xy)), values, np.nan)

    def heard(self, values: Floats, among: Ints | None = None) -> Heard:
        """The readings in a row of Recording.step_means."""
        if among is None:
            among = np.arange(len(values))
        return [(self.site.sensors[i], float(values[i])) for i in among[~np.isnan(values[among])]]

    def by_node(self, heard: Heard) -> dict[int, Heard]:
        """The readings of each class A node that has any, its own or its B nodes'."""
        groups: dict[int, Heard] = {}
        for sensor, value in heard:
            groups.setdefault(self._owner[sensor.node], []).append((sensor, value))
        return dict(sorted(groups.items()))

    def in_earshot(self, heard: Heard) -> dict[int, Heard]:
        """As `by_node`, with the readings of every B node that is within a node's range."""
        groups: dict[int, Heard] = {}
        reach_m = self.site.radio.range or np.inf
        for sensor, value in heard:
            near = np.hypot(*(self.places - sensor.position[:2]).T) <= reach_m
            near &= self.site.nodes[sensor.node].role == "B"
            near[self._owner[sensor.node]] = True
            for node in np.flatnonzero(near).tolist():
                groups.setdefault(node, []).append((sensor, value))
        return dict(sorted(groups.items()))

    def links(self) -> NDArray[np.bool_]:
        """links[a, b]: whether two class A nodes hear each other, directly or through relays."""
        relays = [node.position[:2] for node in self.site.nodes if node.relay]
        places = np.vstack([self.places, np.reshape(relays, (-1, 2))])
        distance_m = np.linalg.norm(places[:, None] - places, axis=-1)
        linked = distance_m <= (self.site.radio.range or np.inf) * (1 + 1e-9)
        count = len(self.places)
        for relay in range(count, len(places)):
            linked |= np.outer(linked[relay], linked[relay])
        return linked[:count, :count] & ~np.eye(count, dtype=bool)
