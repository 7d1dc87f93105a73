"""From the motes' estimates to ellipses, states, zones and diagnoses, live and in a replay alike.

docs/states.md explains the rules.
"""

from moteflow.interpret.interpreter import Estimate, Interpreter, Verdict
from moteflow.interpret.presence import STATES, TRACKING
from moteflow.interpret.radio import RadioWatch
from moteflow.interpret.runs import by_label, interpreted, seconds_by_zone

__all__ = [
    "STATES",
    "TRACKING",
    "Estimate",
    "Interpreter",
    "RadioWatch",
    "Verdict",
    "by_label",
    "interpreted",
    "seconds_by_zone",
]
