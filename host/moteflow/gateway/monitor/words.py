"""What the page says of an estimate that cannot be trusted."""

from moteflow.gateway.stream import Event

_BY_CAUSE = {
    "searching": "Still searching for the target.",
    "weak": "The target has become too weak to be placed.",
    "misfit": (
        "The readings point to another place than the estimate. If this keeps coming back while "
        "the target is in the area, check the site's 'speed' and positions."
    ),
}


def state_sentence(estimate: Event) -> str | None:
    if estimate["state"] == "silent":
        return "No sensor has a reading of the target. It is off, or out of reach."
    if estimate["state"] == "away":
        return (
            "The target is heard, but too weakly to be in the area. If it is there, uncover it or "
            "calibrate the site."
        )
    return _BY_CAUSE.get(estimate["cause"])
