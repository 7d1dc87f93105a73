"""A simulated ESP32 for real mpremote and real esptool. See docs/simulated-board.md."""

import sys

if sys.implementation.name != "micropython":  # which imports the hooks in this package
    from motesim.board.air import Air
    from motesim.board.board import SimulatedBoard
    from motesim.board.rom_loader import RomLoader

    __all__ = ["Air", "RomLoader", "SimulatedBoard"]
