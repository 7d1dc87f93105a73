"""Real boards: their profiles and wiring, their serial ports, flashing, and mpremote."""
