"""What is wrong, in plain words and in order: a cause stands before what follows from it."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from moteflow.errors import listed
from moteflow.gateway.monitor.nodes import ASLEEP, BAD, EXCUSED, GOOD, NEVER_HEARD
from moteflow.gateway.restarts import SHORT_OF_MEMORY_ADVICE
from moteflow.gateway.stream import Event

WARN, WAIT = "warn", "wait"  # tones beside GOOD and BAD. WAIT: it may well pass by itself


class Trouble(NamedTuple):
    cause: str
    title: str  # a few words, for the tab
    text: str
    tone: str = BAD

    def of(self, target: str) -> "Trouble":
        if not target:
            return self
        return self._replace(title=f"{target}: {self.title}", text=f"{target}: {self.text}")


_UNHEARD = ("silent", "not heard")
_ORDER = (
    # Without the gateway, nothing else is known.
    *("unplugged", "crash", "restart", "no radio", "no gateway"),
    # What keeps frames from arriving, and makes sound nodes look dead.
    *("stranger", "lone", "twins", "rebooting", "radio", "silent", "no answer"),
    # What keeps readings out of the estimate.
    *("short of memory", "sensor fault", "app", "late", "out of sync", "no estimate"),
    # A target that is not there fits no site; then come the site's faults, and last the doubts.
    *("absent", None, "doubtful", "listening"),
)
_WHEN_ALONE = ("radio", "silent", "no answer", "absent", "doubtful")
_BY_NODE_STATE = {
    "no radio": ("No radio", "The radio of {} did not start. Use a better supply or cable."),
    "rebooting": (
        "Rebooting",
        "Rebooting again and again: {}. Most likely the supply dips when the radio sends. Use a "
        "better supply or cable, or lower 'txpower'.",
    ),
    "silent": (
        "Not heard",
        "Nothing is heard from {}. Most likely the power is off. If it is on, deploy again, or try "
        "a nearer A node as the gateway.",
    ),
    "no answer": (
        "No answer",
        "Called with the target near, but not answering: {}. Most likely the power is off. If it "
        "is on, deploy again, or try a nearer A node as the gateway.",
    ),
    "short of memory": (
        "Short of memory",
        "Wi-Fi is short of memory, so frames may be lost: {}. " + SHORT_OF_MEMORY_ADVICE,
    ),
    "sensor fault": (
        "Sensor fault",
        "The sensor of {} does not answer. Check its wires, and its pins or address in the site.",
    ),
    "late": (
        "Running late",
        "Running late, so readings may be left out: {}. Raise 'period', or use fewer 'particles', "
        "and deploy again.",
    ),
    "out of sync": (
        "Out of sync",
        "Out of sync with the other A nodes: {}. Most likely frames are lost between them. Move "
        "them closer, or try another 'channel'.",
    ),
}
_BY_TARGET_STATE = {
    "silent": Trouble(
        "absent",
        "Silent",
        "No sensor has a reading of the target. It is off, or out of reach. If it is in the area, "
        "check its power.",
    ),
    "away": Trouble(
        "absent",
        "Away",
        "The target is heard, but too weakly to be in the area. If it is there, uncover it or "
        "calibrate the site.",
    ),
}
_BY_DOUBT = {
    "searching": "Still searching for the target. If this lasts, too few sensors have a reading.",
    "weak": "The target has become too weak to be placed. If it is in the area, uncover it.",
    "misfit": (
        "The readings point to another place than the estimate. If this keeps coming back while "
        "the target is in the area, check the site's 'speed' and positions."
    ),
}
_WARNING_TITLES = {
    "radio": "Frames are lost",
    "twins": "Two boards",
    "node": "A node disagrees",
    "outliers": "Outliers",
    "slow": "Seldom heard",
}


def _stranger(text: str) -> Trouble:
    return Trouble("stranger", "A strange board", text)


# What it means when one of the gateway's counters rises.
BY_COUNTER = {
    "dropped_config": _stranger("A board with another config is on the air. Deploy it again."),
    "dropped_release": _stranger("A board with another release is on the air. Deploy it again."),
    "dropped_site": _stranger(
        "A board with another key is on the air. If it is yours, deploy it again."
    )._replace(cause="key", tone=WARN),  # a neighbour's room may be there for good
    "dropped_forged": Trouble(
        "forged", "Wrong signatures", "Frames with a wrong signature are being dropped.", WARN
    ),
    "readings_not_streamed": Trouble(
        "serial",
        "Readings left out",
        "The serial line cannot carry all readings. Some are left out.",
        WARN,
    ),
}
UNPLUGGED = Trouble(
    "unplugged", "Not live", "The gateway is unplugged. What you see is old. Plug it in again."
)
NO_GATEWAY = Trouble(
    "no gateway",
    "Not live",
    "The gateway has stopped answering. What you see is old. Check its cable, or reset it.",
)
NO_GATEWAY_YET = Trouble("no gateway", "Waiting", "Waiting for the gateway.", WAIT)
NO_ESTIMATE_YET = Trouble("no estimate", "Waiting", "Waiting for the first estimate.", WAIT)
LISTENING = Trouble("listening", "Listening", "The gateway is listening for the other nodes.", WAIT)


def no_estimate(age_s: float) -> Trouble:
    text = f"No estimate for {int(age_s)} s. What you see is old. If this lasts, reset the gateway."
    return Trouble("no estimate", "Not live", text)


def of_nodes(rows: Sequence[dict[str, Any]]) -> list[Trouble]:
    names: dict[str, list[str]] = {}
    for row in rows:
        state = row["state"]
        if state in _UNHEARD:
            state = "no answer" if row["sleeps"] else "silent"
        # A tag that nobody hears has its target's sentence.
        if row["tone"] == BAD and (row["class"], state) != ("tag", "silent"):
            names.setdefault(state, []).append(row["name"])
    return [
        Trouble(state, f"{title}: {listed(names[state])}", text.format(listed(names[state])))
        for state, (title, text) in _BY_NODE_STATE.items()
        if state in names
    ]


def of_gateway(rows: Sequence[dict[str, Any]], gateway: str) -> list[Trouble]:
    """For one that has listened long enough. Sleepers count, since some are always called."""
    others = [r["state"] for r in rows if r["name"] != gateway and r["state"] not in NEVER_HEARD]
    if len(others) < 2 or not set(others) <= {*_UNHEARD, ASLEEP}:
        return []
    text = (
        f"The gateway '{gateway}' hears no other node. If they have power, they are most "
        "likely on another 'channel': deploy them again. Else move it, or try another board."
    )
    return [Trouble("lone", "The gateway is alone", text)]


def of_listening(rows: Sequence[dict[str, Any]]) -> list[Trouble]:
    """Just after the gateway has appeared, it is too early to call all well."""
    return [LISTENING] * any(row["state"] in _UNHEARD and row["tone"] != BAD for row in rows)


def of_estimate(estimate: Event, has_lasted: bool) -> list[Trouble]:
    trouble = _BY_TARGET_STATE.get(estimate["state"])
    if text := not trouble and _BY_DOUBT.get(estimate["cause"]):
        trouble = Trouble("doubtful", "Doubtful", text)
    return [trouble._replace(tone=WARN if has_lasted else WAIT)] if trouble else []


def of_warning(warning: Event) -> Trouble:
    cause = warning["cause"]
    title = _WARNING_TITLES.get(cause, "Check the site")
    return Trouble(cause, title, warning["text"], BAD if cause in _ORDER else WARN)


def in_order(troubles: Iterable[Trouble]) -> list[Trouble]:
    """Without those that a lone gateway explains."""

    def rank(trouble: Trouble) -> tuple[bool, int]:
        return trouble.tone == WAIT, _ORDER.index(
            trouble.cause if trouble.cause in _ORDER else None
        )

    found = sorted(dict.fromkeys(troubles), key=rank)
    if any(trouble.cause == "lone" for trouble in found):
        return [t for t in found if t.cause not in _WHEN_ALONE]
    return found


def all_well(rows: Sequence[dict[str, Any]], targets: int) -> Trouble:
    nodes = "every node is heard"
    if any(row["state"] in EXCUSED for row in rows):
        nodes = (
            "no node is missed. Some sleep, only listen or are out of range, so a fault there "
            "would not show yet"
        )
    whom = "The target is" if targets == 1 else f"All {targets} targets are"
    return Trouble("none", "All is well", f"{whom} tracked, and {nodes}.", GOOD)
