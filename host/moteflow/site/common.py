"""What moves all of a kind's readings together: the tag's strength, daylight, a dim light.

A row of such levels has the columns below, each against what the site file says.
"""

from moteflow.plugins import ALGORITHMS, KINDS
from moteflow.site.model import Site

STRENGTH_DB, AMBIENT_LUX, BRIGHTNESS = range(3)
AS_SURVEYED = (0.0, 0.0, 1.0)

MOST_LEVELLED_READINGS = 32

_MOST_NOISE_RATIO = 16


def levelled_kinds(site: Site) -> list[str]:
    """The kinds of sensor whose common level the site's tracker follows."""
    too_many = (site.tracker.awake or 0) > MOST_LEVELLED_READINGS
    if too_many or not ALGORITHMS[site.tracker.algorithm]().has_room_for_levels(site):
        return []
    noises = {kind: [s.noise for s in site.sensors if s.kind == kind] for kind in _asked_for(site)}
    return [
        kind
        for kind, own in noises.items()
        if len(own) >= KINDS[kind].level_sensors and max(own) <= _MOST_NOISE_RATIO * min(own)
    ]


def unfollowed_kinds(site: Site) -> list[str]:
    """The kinds whose level the site asks to have followed, in vain."""
    return sorted(set(_asked_for(site)) - set(levelled_kinds(site)))


def _asked_for(site: Site) -> list[str]:
    asks = site.tracker.level and site.tracker.form != "published"
    return sorted({sensor.kind for sensor in site.sensors if asks and sensor.level_sensors})
