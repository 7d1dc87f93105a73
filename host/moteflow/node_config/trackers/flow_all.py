"""The flow-all tracker's part of a config."""

from typing import Any

from moteflow.node_config.scale import Scale
from moteflow.node_config.trackers import flow
from moteflow.site import Site

_READINGS_PER_FRAME = 30

rounds = flow.rounds


def settings(site: Site, scale: Scale) -> dict[str, Any]:
    most_readings = min(len(site.sensors), _READINGS_PER_FRAME)
    return flow.settings(site, scale) | {"most_readings": most_readings}
