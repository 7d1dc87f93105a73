"""What makes a recording's score look better or worse than its track is."""

import numpy as np

from moteflow.records import Readings, Recording

_ENOUGH_STEPS = 10
_MUCH_OF_A_STEP = 0.35


def few_scored(scored: int, steps: int) -> str | None:
    """A warning, if the truth covers too few steps for the error to say much."""
    if 2 * scored >= steps and (scored >= _ENOUGH_STEPS or scored == steps):
        return None
    return (
        f"only {scored} of {steps} steps are scored, so the error says little about the track. "
        "A step is scored if the truth has a row within 1 s of its end."
    )


def needless_lag_s(readings: Readings, recording: Recording) -> float:
    """How much sooner the steps could end after samples that come once a step; else 0."""
    closed = Recording.from_readings(readings, recording.period_s, align="end")
    slots = len(np.unique(closed.step * (closed.sensor.max() + 1) + closed.sensor))
    lag_s = float(np.mean(recording.end_times_s[recording.step] - closed.end_times_s[closed.step]))
    is_once_a_step = len(closed.step) < 1.5 * slots and len(np.unique(closed.step)) >= 5
    return round(lag_s, 6) if is_once_a_step and lag_s > _MUCH_OF_A_STEP * closed.period_s else 0.0
