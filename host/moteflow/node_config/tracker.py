"""What every tracker is to the host. The built-in ones are in moteflow.trackers."""

from pathlib import Path
from typing import Any, ClassVar

from moteflow.errors import InputError
from moteflow.node_config.quotas import awake_count
from moteflow.node_config.scale import Scale
from moteflow.node_config.timeline import Rounds
from moteflow.node_config.topology import Topology
from moteflow.node_config.work import Work, Workload, a_neighbours, own_readings
from moteflow.plugins import ALGORITHMS, file_of
from moteflow.records import Recording, Track
from moteflow.site import Site
from moteflow.site.schema import Keys, declared_keys
from motesim.sources import add_tracker

BELIEF_STAGES = ("Motion.draw", "Belief.predict", "Belief.estimate", "Belief.renew")


class Tracker:
    """A subclass gives its `name`. Each `setting` in its body is a key of [tracker], which is read
    as site.tracker.KEY. This interface may change between releases."""

    name: ClassVar[str]
    # A package, by its path from the plug-in, whose tracker.py has `build(config, node)`.
    firmware: ClassVar[str | Path | None] = None
    keys: ClassVar[Keys] = {}
    default_particles = 256
    # For what no seed of the reference shows: rounding, and where the motes' form is another.
    # Of the distance in spreads, then of the log of the width.
    allowances = (0.1, 0.1)
    stages: tuple[str, ...] = ()  # the firmware's "Class.method" in which it does its filtering
    costs_of: str | None = None  # the name under which its fitted costs are kept

    synchronized = False  # all A nodes keep the same particles, or their frames mean nothing
    follows_levels = False
    journaled = False  # its firmware can give its state and its inputs
    takes_turns = False  # it can follow several targets: see `kept` in exchanges/interface.pyi
    has_weights = True  # without them it can use neither obstacles nor binary readings
    pays_for_each_sensor = False  # even for those of A nodes, which never sleep
    keeps_readings_local = False  # no node is sure to get the other A nodes' readings

    def __init_subclass__(cls) -> None:
        cls.keys = cls.keys | declared_keys(cls, ("default_particles",))
        if "name" not in vars(cls):
            return
        ALGORITHMS.add(cls.name, cls)
        if not cls.__module__.startswith("moteflow."):
            folder = cls.firmware = file_of(cls).parent / (cls.firmware or cls.name)
            if not all((folder / name).is_file() for name in ("__init__.py", "tracker.py")):
                raise InputError(f"its 'firmware', {folder}, needs __init__.py and tracker.py")
            add_tracker(cls.name.replace("-", "_"), folder)

    def rounds(self, site: Site, topology: Topology, work: Work) -> Rounds:
        """What its exchange needs of the timeline."""
        reports = (1 + a_neighbours(site, topology)) * work["frame"]
        return Rounds(topology.hops + 2, spread=topology.hops, repair=10, gather_work=reports)

    def settings(self, site: Site, scale: Scale) -> dict[str, Any]:
        """Further keys of every A node's config. Raises InputError for what the motes cannot do."""
        return {key: getattr(site.tracker, key) for key in self.keys}

    def has_room_for_levels(self, site: Site) -> bool:
        """Whether its frames can carry the common levels."""
        return self.follows_levels

    def reading_bits(self, site: Site) -> float | None:
        """The bits for which it sends a reading between A nodes, if that is how it works."""
        return None

    def workload(self, site: Site) -> Workload:
        """What the busiest A node handles in a step."""
        readings = own_readings(site) if self.keeps_readings_local else awake_count(site)
        return Workload(site.tracker.particle_count, readings, readings)

    def reference(self, site: Site, recording: Recording, seed: int) -> Track:
        """The tracker in floats, with a perfect radio."""
        raise InputError(f"the {self.name} tracker has no float reference. Use another backend.")

    @property
    def has_reference(self) -> bool:
        return type(self).reference is not Tracker.reference

    def as_on_motes(self, site: Site, recording: Recording, seed: int) -> Track:
        """The reference, in the form that is nearest to the firmware's."""
        return self.reference(site, recording, seed)


def tracker_of(site: Site) -> Tracker:
    return ALGORITHMS[site.tracker.algorithm]()
