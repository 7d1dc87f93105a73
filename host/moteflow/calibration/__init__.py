"""Fits each node's sensor model to a survey. docs/calibration.md gives the method."""

from moteflow.calibration.fit import calibrate
from moteflow.calibration.result import Calibration, NodeFit

__all__ = ["Calibration", "NodeFit", "calibrate"]
