"""The trackers, a package each, for any backend."""

from mote.backends import load

if False:  # types only
    from mote.exchanges.interface import Builder

_MODULES = {"flow": "flow.best_belief", "flow_all": "flow.all_readings"}  # these share a package


def builder_of(tracker: str) -> "Builder":
    """Loads that tracker alone: the `build` of mote.trackers.NAME.tracker, also of a plug-in."""
    name = "mote.trackers." + _MODULES.get(tracker, tracker + ".tracker")
    return load(name).build  # type: ignore[misc, no-any-return]  # see conformance.pyi
