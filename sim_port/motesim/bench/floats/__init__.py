"""The benchmark's room as plain float loops, as one would write them by hand: the kernels' peer.

It takes the same steps as mote.backends.fixed, and has only the parts that this one site uses.
"""


def allow_floats() -> None:
    from mote import backends

    backends._PACKAGES["float"] = "motesim.bench.floats."


def main(arguments: list) -> None:
    """As motesim.run, to show that it tracks as the kernels do."""
    from motesim import run

    allow_floats()
    run.main(arguments)
