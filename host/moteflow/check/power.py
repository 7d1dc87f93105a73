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

_RADIO_ON_MA, _RADIO_OFF_MA = 100, 30
_VOLTS = 3.3
# A start of 50 ms, up to a tick more, the driver's margin, and a stop.
_SWITCHING_MS = 50 + 7 + 12 + 11
_LEAST_SAVING_MS = 10  # for which the driver switches off
_SENDING_MS = 4  # from a frame's time until it has left
_HEARING_MS = 15  # a frame is noticed on the next tick, and then verified

Span = tuple[float, float]  # phases between which the radio is needed


def estimate_power(site: Site, network: NetworkConfig, battery_mah: float) -> dict[str, Any]:
    """Each class has the mean of its nodes."""
    called = awake_count(site) / max(len(site.sensors), 1)
    shares = {
        role: fmean(
            _radio_share(config, network.timeline, called)
            for config in network.configs
            if config["role"] == role
        )
        for role in sorted({node.role for node in site.nodes})
    }
    draws_ma = {role: round(_current_ma(share)) for role, share in shares.items()}
    return {
        "radio_on": {role: round(share, 2) for role, share in shares.items()},
        "current_ma": draws_ma,
        "battery_mah": battery_mah,
        "tag_hours": round(battery_mah / draws_ma["tag"], 1) if "tag" in draws_ma else None,
    }


def energy_j(run: Run) -> dict[str, float]:
    """What a node of each class used in the run, by the time for which its radio was on. The
    reference has no radio, and so no entry."""
    seconds = len(run.time_s) * run.site.period
    return {role: _VOLTS * _current_ma(on) / 1000 * seconds for role, on in run.radio_on.items()}


def _current_ma(radio_share: float) -> float:
    return _RADIO_OFF_MA + radio_share * (_RADIO_ON_MA - _RADIO_OFF_MA)


def _radio_share(config: dict[str, Any], timeline: Timeline, called: float) -> float:
    """`called` is the share of the steps in which a B node without a fixed turn senses."""
    if config["role"] == "A" or config.get("relay"):
        return 1.0
    period_ms = config["period_ms"]
    # A follower listens in each step until it has heard an A node. A lone one only commits.
    call = (timeline.commit_ms, timeline.repair_ms)
    first_round_ms = timeline.gather_ms + timeline.round_ms + _HEARING_MS
    heard_ms = first_round_ms if config["a_nodes"] > 1 else timeline.repair_ms
    if config["role"] == "tag":
        beacons = [(at_ms, at_ms + _SENDING_MS) for at_ms in timeline.beacons_ms]
        return _share_on([(timeline.gather_ms, heard_ms), *beacons], period_ms)
    fixed_turn = config["turn"] is not None
    listening = (timeline.gather_ms, heard_ms) if fixed_turn else call
    sends_ms = timeline.readings_ms + (config["turn"] or 0) * timeline.reading_slot_ms
    sensing = _share_on([(sends_ms, sends_ms + _SENDING_MS), listening], period_ms)
    if any(source["kind"] == "rssi" for source in config["inputs"]):
        sensing = 1.0  # a beacon may come at any time
    called = 1.0 if fixed_turn else called * bool(config["inputs"])
    return called * sensing + (1 - called) * _share_on([listening], period_ms)


def _share_on(spans: list[Span], period_ms: int) -> float:
    """The radio is off in each gap that is long enough for a stop and a start."""
    spans = sorted(spans)
    off_ms, needed_until_ms = 0.0, max(end for _, end in spans) - period_ms
    for begin_ms, end_ms in spans:
        saving_ms = begin_ms - needed_until_ms - _SWITCHING_MS
        off_ms += saving_ms if saving_ms >= _LEAST_SAVING_MS else 0
        needed_until_ms = max(needed_until_ms, end_ms)
    return 1 - off_ms / period_ms
