"""Plays a recording to the real firmware, on simulated boards and a simulated radio."""

from moteflow.simulation.conditions import INSTANT, Conditions
from moteflow.simulation.network import Trial, run_network, run_targets

__all__ = ["INSTANT", "Conditions", "Trial", "run_network", "run_targets"]
