"""Runs a node for a few seconds on the real radio and sensors, and measures it."""

import gc
import json
import time

if False:  # types only
    from typing import Any

_time: "Any" = time
_STEPS = 12  # after the network has formed
_LONGEST_MS = 15000
_MADE_UP_DBM = -65
_IDLE_MS = 50  # as a console that nobody asks


def trial(config_path: str, make_up_readings: bool) -> dict:
    from mote.board import memory
    from mote.board.startup import now_ms, open_loop
    from mote.board.waiting import wait

    with open(config_path) as file:
        config = json.load(file)
    period_ms, steps = config["period_ms"], config["timeline"]["lead_in_steps"] + _STEPS
    loop = open_loop(config)
    inputs = config["inputs"]
    del config
    memory.end_building()
    node, radio = loop.node, loop.radio
    end_ms = _time.ticks_add(now_ms(), max(min(steps * period_ms, _LONGEST_MS), 3 * period_ms))
    values = [None] * len(node.inputs)
    step, busy_us, longest_us = node.schedule.step, 0, 0
    while _time.ticks_diff(end_ms, now_ms()) > 0 and not radio.failure:
        began_us = _time.ticks_us()
        loop.service(now_ms())
        busy_us += _time.ticks_diff(_time.ticks_us(), began_us)
        if node.schedule.step != step:
            step, busy_us, longest_us = node.schedule.step, 0, max(longest_us, busy_us)
            for index, source in enumerate(node.inputs):
                if source.reading >= 0:
                    params = inputs[index]
                    gain, divisor = params["scale"]
                    values[index] = (source.reading - params["zero"]) * divisor / gain
                if make_up_readings:
                    node.on_reading(source, _MADE_UP_DBM)
        wait(loop, _IDLE_MS)
    gc.collect()
    return {
        "period_ms": period_ms,
        "busiest_step_us": longest_us,
        "free_heap_bytes": memory.heap_free_bytes(),
        "system_free_bytes": memory.system_free_bytes(),
        "radio_started": radio.has_started,
        "radio_restarts": radio.restarts,
        "frames_accepted": node.accepted,
        "status": node.link.status,
        "sensors": [[source.kind, value] for source, value in zip(node.inputs, values)],
        "radio_start_ms": radio.start_ms,
        "radio_failure": radio.failure,
        "late_steps": node.counters.get("late_steps", 0),
    }
