"""Fits each receiver, and the exponent, to how strongly the nodes hear each other.

    strength = level + sender + receiver - 10 exponent log10(distance) + fading

A link's fading is much the same both ways. How far senders, receivers and fading vary is whatever
makes the links most likely.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from moteflow.calibration.diagnose import Problem
from moteflow.calibration.grid import Grid
from moteflow.calibration.noise import repeats
from moteflow.calibration.places import gather
from moteflow.calibration.result import Findings, NodeFit
from moteflow.calibration.search import minimum
from moteflow.errors import InputError
from moteflow.plugins import KINDS
from moteflow.records import Ints, Links, Survey
from moteflow.site import Sensor, Site
from moteflow.site.sensing import Floats

_USUAL_SIZES_DB = np.array([3.0, 4.0, 2.5, 1.0])  # senders, receivers, fading, one-way error
_SIZE_DOUBT = 0.8  # in the logarithm of each
_ROUNDING_DB = 0.3  # radios report whole dB
_EXPONENT_DOUBT = 0.4
_LEAST_EXPONENT = 1.0
_MOST_WEAKER_DB = 20.0
_WALKING_SCATTER_DB = 3.0

_UNHEARD = Problem(
    "unheard", "heard no other node, so it is taken as a typical receiver. Check its power"
)


@dataclass(frozen=True)
class _Solution:
    surprise: float  # twice the negative log-likelihood
    mean: Floats  # level, exponent, each node as a sender, each node as a receiver
    covariance: Floats


class _Network:
    """One mean for each link that was heard."""

    def __init__(self, site: Site, links: Links, old_exponent: float) -> None:
        self.nodes, self.old_exponent = len(site.nodes), old_exponent
        keys, link = np.unique(links.sender * self.nodes + links.receiver, return_inverse=True)
        self.sender, self.receiver = np.divmod(keys, self.nodes)
        self.frames = np.bincount(link, links.count)
        self.value = np.bincount(link, links.count * links.value) / self.frames
        deviations = links.value - self.value[link]
        self.scatter_db = math.sqrt(np.average(deviations**2, weights=links.count))
        pairs = zip(self.sender, self.receiver)
        lengths_m = [math.dist(site.nodes[a].position, site.nodes[b].position) for a, b in pairs]
        self.design = np.zeros((len(keys), 2 + 2 * self.nodes))
        self.design[:, 0] = 1
        self.design[:, 1] = -10 * np.log10(np.maximum(lengths_m, KINDS["rssi"].nearest_m))
        self.design[np.arange(len(keys)), 2 + self.sender] = 1
        self.design[np.arange(len(keys)), 2 + self.nodes + self.receiver] = 1
        back_keys = self.receiver * self.nodes + self.sender
        back: Ints = np.searchsorted(keys, back_keys).clip(max=len(keys) - 1)
        paired = keys[back] == back_keys
        # The sum of a link's two ways holds its fading twice, and their difference not at all.
        columns = np.column_stack([self.design, self.value - old_exponent * self.design[:, 1]])
        first = paired & (self.sender < self.receiver)
        ways = columns[first], columns[back[first]]
        groups = columns[~paired], (ways[0] + ways[1]) / 2**0.5, (ways[0] - ways[1]) / 2**0.5
        self._products = np.array([group.T @ group for group in groups])
        self._counts = np.array([len(group) for group in groups])

    def solve(self, sizes_db: Floats, exponent_doubt: float = _EXPONENT_DOUBT) -> _Solution:
        senders, receivers, fading, one_way = sizes_db
        variances = np.array([1, 2, 0]) * fading**2 + one_way**2 + _ROUNDING_DB**2
        products = np.tensordot(1 / variances, self._products, 1)
        prior = np.r_[1e3, exponent_doubt, [senders] * self.nodes, [receivers] * self.nodes] ** 2
        information = products[:-1, :-1] + np.diag(1 / prior)
        covariance = np.linalg.inv(information)
        mean = covariance @ products[:-1, -1]
        surprise = products[-1, -1] - mean @ products[:-1, -1] + np.linalg.slogdet(information)[1]
        surprise += np.log(prior).sum() + self._counts @ np.log(variances)
        mean[1] += self.old_exponent
        return _Solution(float(surprise), mean, covariance)

    def likeliest_sizes_db(self) -> Floats:
        def cost(logs: Floats) -> float:
            prior = float(((logs / _SIZE_DOUBT) ** 2).sum())
            return self.solve(_USUAL_SIZES_DB * np.exp(logs)).surprise + prior

        return _USUAL_SIZES_DB * np.exp(minimum(cost, len(_USUAL_SIZES_DB)))


def fit_links(site: Site, links: Links, found: Findings) -> None:
    radios = [sensor for sensor in site.sensors if sensor.by_radio]
    old_exponent = float(np.median([sensor.exponent for sensor in radios]))
    network = _Network(site, _usable(site, links, radios[0], found), old_exponent)
    if not any(sensor.node in network.receiver for sensor in radios):
        raise InputError("no rssi node heard another in these links. Collect them again.")
    sizes_db = network.likeliest_sizes_db()
    solution, free = network.solve(sizes_db), network.solve(sizes_db, 100.0)
    if free.mean[1] < 0.5 and free.mean[1] + 2.5 * free.covariance[1, 1] ** 0.5 < 2:
        found.refuse(
            "the links' strength does not fall with distance. Check that the nodes stand where "
            "the site says, not together on a desk, and that no two are swapped"
        )
    laws = _for_the_tag(site, radios, network, solution)
    fading_db = math.hypot(*sizes_db[2:])
    doubts_db = _doubts_db(site, radios, solution)
    # A receiver's error repeats in every step. To count it that often would make the track lag.
    times, fits = math.sqrt(1 + repeats(site)), []
    for old, law, doubt_db in zip(radios, laws, doubts_db):
        # Nodes stand still, so their links show the room's fading but not a carried tag's scatter.
        reading_db = max(
            math.hypot(fading_db, network.scatter_db), min(old.noise, _WALKING_SCATTER_DB)
        )
        noise = max(old.noise, math.sqrt(reading_db**2 + times * doubt_db**2))
        new = old.as_written(power=law.power, exponent=law.exponent, noise=noise,
            fading=math.hypot(fading_db, doubt_db),
        )  # fmt: skip
        fits.append(replace(_node_fit(site, new, network, solution), offset_doubt_db=doubt_db))
    found.add(fits)
    found.notes.append(
        f"{len(network.value)} links with {fading_db:.1f} dB of fading set each receiver to about "
        f"{np.median(doubts_db):.1f} dB. They cannot show the tag's strength; the motes find that"
    )
    if any(sensor.map for sensor in radios):
        found.warnings.append("the old radio maps do not suit a fit to links, and are dropped")


def _usable(site: Site, links: Links, radio: Sensor, found: Findings) -> Links:
    placed = np.array([bool(node.position) for node in site.nodes])
    between_nodes = placed[links.sender] & placed[links.receiver] & (links.sender != links.receiver)
    low, high = radio.possible
    possible = (low <= links.value) & (links.value < high)  # a matrix may have 0 for "not heard"
    found.leave_out("links", links.left_out)
    if impossible := int((between_nodes & ~possible).sum()):
        found.leave_out("links", {"impossible value": impossible})
    if not (kept := between_nodes & possible).any():
        raise InputError("no link joins two nodes with a strength in dBm. Collect the links again.")
    return Links(links.sender[kept], links.receiver[kept], links.value[kept], links.count[kept])


def _for_the_tag(
    site: Site, radios: list[Sensor], network: _Network, fit: _Solution
) -> list[Sensor]:
    """The tag is taken to be as strong as a typical node, or as the site says if that is weaker.

    The motes follow a tag that is stronger than expected much further than one that is weaker.
    """
    exponent, xy = max(fit.mean[1], _LEAST_EXPONENT), Grid.over(site).xy
    level = fit.mean[0] + (fit.mean[1] - exponent) * network.design[:, 1].mean()
    powers = level + fit.mean[2 + network.nodes :]
    laws = [s.having(power=powers[s.node], exponent=exponent, map=()) for s in radios]
    old, new = (np.mean([s.expected(site, xy) for s in own]) for own in (radios, laws))
    weaker_db = float(np.clip(new - old, 0, _MOST_WEAKER_DB))
    return [law.having(power=law.power - weaker_db) for law in laws]


def _doubts_db(site: Site, radios: list[Sensor], fit: _Solution) -> list[float]:
    """How far each node's expected reading may be off, against the mean of all the nodes."""
    xy, receivers = Grid.over(site).xy, [2 + len(site.nodes) + sensor.node for sensor in radios]
    features = np.array([s.feature(s.distance_m(site, xy)) for s in radios])
    centring = np.eye(len(radios)) - 1 / len(radios)
    offsets = (centring @ fit.covariance[np.ix_(receivers, receivers)] @ centring).diagonal()
    return np.sqrt(
        offsets + fit.covariance[1, 1] * ((centring @ features) ** 2).mean(axis=1)
    ).tolist()


def _node_fit(site: Site, sensor: Sensor, network: _Network, fit: _Solution) -> NodeFit:
    """Shows each link as a survey would: as if the tag had stood in the sender's place."""
    if not (heard := network.receiver == sensor.node).any():
        return NodeFit(sensor, problem=_UNHEARD)
    xy = np.array([site.nodes[sender].position[:2] for sender in network.sender[heard]])
    values = sensor.expected(site, xy) + (network.value - network.design @ fit.mean)[heard]
    as_survey = Survey(xy, np.zeros(len(xy), np.int64), values, network.frames[heard])
    return NodeFit(sensor, gather(replace(site, sensors=(sensor,)), as_survey, True)[0].get(0))
