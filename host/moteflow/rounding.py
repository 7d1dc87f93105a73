"""Whether float rounding could split filters that must stay identical."""

from moteflow.boards.profiles import load_profile
from moteflow.site import Site

# In these, every A node keeps the same particles, and a frame means something only if it does.
SYNCHRONIZED = ("quantized", "parametric")


def mixed_chip_warning(site: Site) -> str | None:
    """What to tell the user, if the A nodes might round differently and it would matter."""
    nodes, tracker = [site.nodes[a] for a in site.a_nodes], site.tracker
    if tracker.backend != "ulab" or tracker.algorithm not in SYNCHRONIZED or len(nodes) < 2:
        return None
    chips = sorted({load_profile(node.board).chip for node in nodes if node.board})
    unnamed = [node.name for node in nodes if not node.board]
    if len(chips) > 1:
        cause, remedy = f"they are on different chips ({', '.join(chips)})", "use one chip"
    elif unnamed:
        cause = f"node '{unnamed[0]}' names no board"
        remedy = "give every A node the same 'board'"
    else:
        return None
    return (
        f"the '{tracker.algorithm}' tracker needs identical filters on all A nodes, but {cause}. "
        "On the ulab backend, chips may round floats differently, and each difference costs a "
        f'keyframe. Set backend = "fixed" under [tracker], or {remedy} and flash one image.'
    )
