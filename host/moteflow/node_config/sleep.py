"""When a sleeping tag sends, asks for the time, and looks for a room that it has lost."""

import math

from moteflow.node_config.timeline import Timeline

CLOCK_ERROR = 0.01  # asleep, the chip keeps time by an RC oscillator

_SPARE_TURNS = 2  # in which a question that got no answer can be asked again
_ASK_MS = 6000  # at least this often, so that an update over the air soon reaches it
_SEARCH_MS, _SEARCH_TURNS = 4000, 4  # at most this often, so that it costs less than tracking


def sleep_params(step_ms: int, targets: int, timeline: Timeline) -> dict[str, int]:
    period_ms = step_ms * targets
    # It aims at the middle of what is timely: from an eighth of a step early to a quarter late.
    timely_turns = int(3 / 16 * step_ms / (CLOCK_ERROR * period_ms))
    return {
        "beacon_ms": sum(timeline.beacons_ms) // len(timeline.beacons_ms),
        "ask_turns": max(min(timely_turns - _SPARE_TURNS, _ASK_MS // period_ms), 1),
        "search_turns": max(math.ceil(_SEARCH_MS / period_ms), _SEARCH_TURNS),
    }
