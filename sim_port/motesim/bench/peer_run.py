"""motesim.run with the float backend allowed, to show that the peer tracks as the kernels do."""

from motesim import run
from motesim.bench.player import allow_floats


def main(arguments: list) -> None:
    allow_floats()
    run.main(arguments)
