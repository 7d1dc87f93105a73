"""Estimates of the current that each class draws. None has been measured on a board.

The radio takes most of it, so the estimate is mainly the share of a step for which that is on.
"""

from statistics import fmean
from typing import Any

from moteflow.node_config import NetworkConfig
from moteflow.node_config.quotas import awake_count
from moteflow.node_config.timeline import Timeline
from moteflow.records import Run
from moteflow.site import Site

BATTERY_MAH = 1000.0

_RADIO_ON_MA, _RADIO_OFF_MA, _ASLEEP_MA = 100, 30, 1
_VOLTS = 3.3
_START_MS, _STOP_MS = 50 + 7, 11  # a start ends on a tick
_SWITCHING_MS = _START_MS + 12 + _STOP_MS  # with the driver's margin
_WAKING_MS = 3  # from light sleep and back, with the loop's turns
_LEAST_SAVING_MS = 10  # for which the driver switches off
_SENDING_MS = 4  # from a frame's time until it has left
_HEARING_MS = 15  # a frame is noticed on the next tick, and then verified
_ASSUMPTIONS = (
    f"{_RADIO_ON_MA} mA with the radio on, {_RADIO_OFF_MA} mA with it off, {_ASLEEP_MA} mA asleep, "
    "and 50 ms to start the radio. None was measured on a board"
)

Span = tuple[float, float]  # phases between which the radio is needed


def estimate_power(site: Site, network: NetworkConfig, battery_mah: float) -> dict[str, Any]:
    """Each class has the mean of its nodes. `tag_hours` is of the tag that is empty first."""
    called = awake_count(site) / max(len(site.sensors), 1)
    shares = [_shares(config, network.timeline, called) for config in network.configs]
    draws_ma = [current_ma(*own) for own in shares]
    classes = {
        role: [i for i, node in enumerate(site.nodes) if node.role == role]
        for role in sorted({node.role for node in site.nodes})
    }
    hours = {
        site.nodes[i].name: round(battery_mah / _rounded(draws_ma[i]), 1)
        for i in classes.get("tag", ())
    }
    return {
        "radio_on": {c: round(fmean(shares[i][0] for i in own), 2) for c, own in classes.items()},
        "current_ma": {c: _rounded(fmean(draws_ma[i] for i in own)) for c, own in classes.items()},
        "battery_mah": battery_mah,
        "tag_hours": min(hours.values(), default=None),
        "hours_by_tag": hours,
        "assumptions": _ASSUMPTIONS,
    }


def energy_j(run: Run) -> dict[str, float]:
    """What a node of each class used in the run, by the time for which its radio was on and for
    which it slept. The reference has no radio, and so no entry."""
    seconds = len(run.time_s) * run.site.period
    return {
        role: _VOLTS * current_ma(on, run.asleep.get(role, 0.0)) / 1000 * seconds
        for role, on in run.radio_on.items()
    }


def current_ma(radio_share: float, asleep_share: float) -> float:
    awake_share = 1 - radio_share - asleep_share
    return radio_share * _RADIO_ON_MA + awake_share * _RADIO_OFF_MA + asleep_share * _ASLEEP_MA


def _rounded(draw_ma: float) -> float:
    return round(draw_ma) if draw_ma >= 20 else round(draw_ma, 1)


def _shares(config: dict[str, Any], timeline: Timeline, called: float) -> tuple[float, float]:
    """Of the time: with the radio on, and asleep."""
    if "sleep" not in config:
        return _radio_share(config, timeline, called), 0.0
    period_ms = config["period_ms"] * config.get("targets", 1)
    on_ms = _START_MS + _SENDING_MS + _HEARING_MS / config["sleep"]["ask_turns"] + _STOP_MS
    for from_ms, until_ms in _for_the_app(config, timeline):
        on_ms += (_SWITCHING_MS + until_ms - from_ms) * config.get("targets", 1)
    return min(on_ms / period_ms, 1), max(1 - (on_ms + _WAKING_MS) / period_ms, 0)


def _for_the_app(config: dict[str, Any], timeline: Timeline) -> list[Span]:
    """A node with an app listens in each step, until the estimate has come."""
    return [(config["apps"][0], timeline.finish_ms + _HEARING_MS)] if "apps" in config else []


def _radio_share(config: dict[str, Any], timeline: Timeline, called: float) -> float:
    """`called` is the share of the steps in which a B node without a fixed turn senses."""
    if config["role"] == "A" or config.get("relay"):
        return 1.0
    period_ms = config["period_ms"]
    # A follower listens in each step until it has heard an A node. A lone one only commits.
    call = (timeline.commit_ms, timeline.repair_ms)
    first_round_ms = timeline.gather_ms + timeline.round_ms + _HEARING_MS
    heard_ms = first_round_ms if config["a_nodes"] > 1 else timeline.repair_ms
    for_app = _for_the_app(config, timeline)
    if config["role"] == "tag":
        targets = config.get("targets", 1)
        for_app = [
            (a + period_ms * t, b + period_ms * t) for a, b in for_app for t in range(targets)
        ]
        beacons = [(at_ms, at_ms + _SENDING_MS) for at_ms in timeline.beacons_ms]
        return _share_on([(timeline.gather_ms, heard_ms), *beacons, *for_app], period_ms * targets)
    fixed_turn = config["turn"] is not None
    listening = (timeline.gather_ms, heard_ms) if fixed_turn else call
    sends_ms = timeline.readings_ms + (config["turn"] or 0) * timeline.reading_slot_ms
    sensing = _share_on([(sends_ms, sends_ms + _SENDING_MS), listening, *for_app], period_ms)
    if any(source["kind"] == "rssi" for source in config["inputs"]):
        sensing = 1.0  # a beacon may come at any time
    called = 1.0 if fixed_turn else called * bool(config["inputs"])
    return called * sensing + (1 - called) * _share_on([listening, *for_app], period_ms)


def _share_on(spans: list[Span], period_ms: int) -> float:
    """The radio is off in each gap that is long enough for a stop and a start."""
    spans = sorted(spans)
    off_ms, needed_until_ms = 0.0, max(end for _, end in spans) - period_ms
    for begin_ms, end_ms in spans:
        saving_ms = begin_ms - needed_until_ms - _SWITCHING_MS
        off_ms += saving_ms if saving_ms >= _LEAST_SAVING_MS else 0
        needed_until_ms = max(needed_until_ms, end_ms)
    return 1 - off_ms / period_ms
