"""How many sensors of each kind are awake in a step."""

from collections import Counter

from moteflow.node_config.rows import Quota
from moteflow.site import ALGORITHMS, Site

_ALL_AWAKE_UP_TO = 24
_DEFAULT_AWAKE = 16


def awake_count(site: Site) -> int:
    total = len(site.sensors)
    if site.tracker.awake:
        return min(site.tracker.awake, total)
    # Where only A nodes sense, nobody sleeps.
    sleepers = any(site.nodes[sensor.node].role == "B" for sensor in site.sensors)
    costly = sleepers or ALGORITHMS[site.tracker.algorithm].pays_for_each_sensor
    return _DEFAULT_AWAKE if costly and total > _ALL_AWAKE_UP_TO else total


def quotas_of(site: Site) -> list[list[int]]:
    """A Quota per kind. Empty where all sensors are awake."""
    awake = awake_count(site)
    if awake == len(site.sensors):
        return []
    counts = dict(sorted(Counter(sensor.kind for sensor in site.sensors).items()))
    shares = dict.fromkeys(counts, 0)
    for _ in range(awake):
        shares[min((k for k in counts if shares[k] < counts[k]), key=shares.__getitem__)] += 1
    quotas, start = [], 0
    for kind, count in counts.items():
        quotas.append(list(Quota(start, start + count, shares[kind])))
        start += count
    return quotas
