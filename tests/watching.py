"""The monitor on a simulated room, in virtual time, and sites that are hard to draw."""

from contextlib import closing
from unittest import mock

from moteflow.gateway.lines import ASK_WITH_READINGS
from moteflow.gateway.monitor import simulated
from moteflow.gateway.monitor.judging import Judging
from moteflow.gateway.monitor.view import View
from moteflow.gateway.stream import Stream, site_network
from moteflow.node_config.quotas import quotas_of
from moteflow.simulation import Conditions
from moteflow.site import site_from_tables


class Clock:
    """Stands in for the module `time`."""

    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += max(seconds, 1e-6)


def watch(site, seconds, seed=0, **conditions):
    """The view at the end, and its first trouble at each of the gateway's reports, by time."""
    clock, network, judging = Clock(), site_network(site), Judging(site)
    stream = Stream(site, network, clock.monotonic)
    view, headlines = View(site, bool(quotas_of(site)), clock.monotonic), {}
    chunks = simulated.simulated_chunks(
        site, network, ASK_WITH_READINGS, Conditions(**conditions), {}, seed, lambda *_: 0
    )
    with mock.patch.object(simulated, "time", clock), closing(chunks):
        while clock.now_s < seconds:
            for event in stream.feed(next(chunks)):
                if event["type"] == "gateway":
                    headlines[clock.now_s] = view.snapshot()["troubles"][0]
                for judged in judging.take(event):
                    view.take(judged)
    return view, headlines


def grid_site(width, height, columns, rows, a_nodes=(0,), tags=None, **tables):
    """With a tag, and nodes "sensor 0", "sensor 1" ... from corner to corner."""
    places = [
        [width * column / (columns - 1), height * row / (rows - 1)]
        for row in range(rows)
        for column in range(columns)
    ]
    nodes = [
        {"name": f"sensor {i}", "class": "AB"[i not in a_nodes], "position": xy, "sensor": "rssi"}
        for i, xy in enumerate(places)
    ]
    area = {"x": [0, width], "y": [0, height]}
    nodes += tags or [{"name": "tag", "class": "tag"}]
    return site_from_tables({"area": area, "node": nodes} | tables)
