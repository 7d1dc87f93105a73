"""Site files: the room, its nodes and the tracker's settings."""

from moteflow.plugins import ALGORITHMS
from moteflow.site.model import Node, Obstacle, Site, Zone
from moteflow.site.motion import Motion, motion_of
from moteflow.site.parse import load_site, site_from_tables, with_tracker
from moteflow.site.sensor import Sensor

__all__ = [
    "ALGORITHMS",
    "Motion",
    "Node",
    "Obstacle",
    "Sensor",
    "Site",
    "Zone",
    "load_site",
    "motion_of",
    "site_from_tables",
    "with_tracker",
]
