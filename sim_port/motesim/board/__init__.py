"""A simulated ESP32 board that real mpremote and real esptool can talk to. See docs/flashing.md."""

from motesim.board.board import SimulatedBoard
from motesim.board.rom_loader import RomLoader

__all__ = ["RomLoader", "SimulatedBoard"]
