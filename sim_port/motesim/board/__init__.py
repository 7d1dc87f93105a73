"""A simulated ESP32 for real mpremote and real esptool. See docs/simulated-board.md.

    with SimulatedBoard(Path("board-files"), chip="esp32c3") as board:
        subprocess.run(["mpremote", "connect", board.port, "ls"])

A board has the raw REPL with raw paste, boot.py and main.py, Ctrl-C, soft and hard resets, a
watchdog that survives a soft reset, ticks that wrap at 2^30, and waits that end on a 10 ms tick.

A hook is a module in the MicroPython subset. At each boot, before boot.py, its
`install(hardware, settings)` is called with the `machine` stand-in's Hardware, and may return a
dict of modules to add, by name. It must import all that it needs by then, because the PC's files
are out of reach afterwards. `motesim.peripherals.connect` wires a light sensor to `hardware`.

`Air` gives boards a radio and light in real time, through a Unix socket. It has range but no
collisions. Starting the radio blocks, it is deaf meanwhile, and a stop discards its queue.

Beyond the limits in the manual, a board differs from a chip in these ways:

- Every LF that is printed becomes CRLF, also through sys.stdout.buffer.
- Ctrl-C is a signal, so after micropython.kbd_intr(-1) it restarts the board.
- A soft reset also resets Wi-Fi and the clock.
- A hard reset keeps the port, whereas native USB may lose it.
- A write to a file is there at once, whereas a chip commits it on closing.
- The loader takes the first text after the flasher stub has run as a reset. In a rehearsal,
  esptool's first packet starts download mode.
- The board boots the PC's MicroPython if a bootloader for its chip, a partition table and an
  application are at the right addresses.
"""

import sys

if sys.implementation.name != "micropython":  # which imports the hooks in this package
    from motesim.board.air import Air
    from motesim.board.board import SimulatedBoard
    from motesim.board.rom_loader import RomLoader

    __all__ = ["Air", "RomLoader", "SimulatedBoard"]
