"""The belief, and the models of motion and sensors. For any backend and any tracker.

The functions here choose among the kinds of each, and load only the one that the site needs.
"""

from mote.filter.motion import Motion
from mote.filter.sensors import Sensors

if False:  # types only
    from mote.backends.interface import Cloud
    from mote.config import Config
    from mote.filter.interface import Levels, Roster


def motion_of(config: "Config", cloud: "Cloud") -> Motion:
    if config["motion"]["kind"] == "walk":
        return Motion(config, cloud)
    from mote.filter.course import CourseMotion

    return CourseMotion(config, cloud)


def sensors_of(config: "Config", cloud: "Cloud") -> Sensors:
    if "lamp" not in config["laws"] and "shadow" not in config["laws"]:
        return Sensors(config, cloud)
    from mote.filter.light_sensors import LightSensors

    return LightSensors(config, cloud)


def levels_of(config: "Config") -> "Levels":
    """Call it once the site has its Sensors."""
    kinds: "list[Level]" = []
    for params in config.get("levels", ()):
        if params["has_gain"]:
            from mote.filter.lamp_level import LampLevel

            kinds.append(LampLevel(config, params))
        else:
            from mote.filter.level import Level

            kinds.append(Level(config, params))
    if len(kinds) == 1:
        return kinds[0]
    from mote.filter.levels import LevelSet

    return LevelSet(kinds)


def roster_of(config: "Config") -> "Roster":
    if config["quotas"]:
        from mote.filter.field_roster import FieldRoster

        return FieldRoster(config)
    from mote.filter.roster import RoomRoster

    return RoomRoster(len(config["sensors"]))
