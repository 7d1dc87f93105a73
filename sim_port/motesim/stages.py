"""The calls in which a class A node does its filtering, for whoever counts or times them.

A stage's cost leaves out the stages that it calls. All other work is put down to frames.
"""

import sys

from mote.trackers import builder_of

if False:  # types only
    from collections.abc import Callable, Collection, Iterable

FRAME = "frame"
LEVEL_STAGE = "LevelFit.run"  # of any tracker, where the site follows a level
TURN_STAGE = "TakingTurns.take_up"  # likewise, where it has several targets

_wrapped: set = set()


def wrap_methods(names: "Iterable[str]", wrap: "Callable[[str, Callable], Callable]") -> None:
    """Replace each "Class.method" of the loaded firmware by wrap(name, method), once."""
    modules = [module for path, module in sys.modules.items() if path.startswith("mote.")]
    for name in names:
        class_name, method = name.split(".")
        owners = [getattr(m, class_name) for m in modules if hasattr(m, class_name)]
        if not owners or not hasattr(owners[0], method):
            raise ValueError("the tracker names a stage that its firmware lacks: " + name)
        if (name, wrap) not in _wrapped:
            _wrapped.add((name, wrap))
            setattr(owners[0], method, wrap(name, getattr(owners[0], method)))


def wrap_stages(
    tracker: str, stages: "Collection[str]", wrap: "Callable[[str, Callable], Callable]"
) -> None:
    """Call before a node is built, since nodes keep bound methods."""
    builder_of(tracker)
    if LEVEL_STAGE in stages:
        __import__("mote.filter.level")
    if TURN_STAGE in stages:
        __import__("mote.nodes.turns")
    wrap_methods([stage for stage in stages if stage != FRAME], wrap)
