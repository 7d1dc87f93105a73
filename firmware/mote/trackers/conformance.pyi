"""Has mypy check that each tracker builds an Exchange."""

from mote.exchanges.interface import Builder
from mote.trackers.flow import all_readings, best_belief
from mote.trackers.mixture import tracker as mixture
from mote.trackers.parametric import tracker as parametric
from mote.trackers.quantized import tracker as quantized
from mote.trackers.svm import tracker as svm

_builders: list[Builder] = [
    quantized.build, parametric.build, best_belief.build, all_readings.build, mixture.build,
    svm.build,
]  # fmt: skip
