"""The integer solver, as in the ulab backend: sender and receivers must train to the same bit."""

from mote.fixed.machine import Machine

__all__ = ["Machine"]
