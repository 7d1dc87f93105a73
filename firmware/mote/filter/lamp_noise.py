"""A scale on which a lamp's noise is the same for every reading, as the trackers need it.

The noise is SIGMA * (1 + lit / knee), where `lit` is the reading above the ambient light. So
knee * ln(1 + lit / knee) has a noise of SIGMA. This is in integers on either backend.
"""

from mote.backends.fixed.kernels.lamp import even_out
from mote.backends.fixed.kernels.power_law import power_law
from mote.backends.fixed.logarithm import log2
from mote.backends.fixed.tables.base_two import EXP2
from mote.backends.fixed.tables.log2 import LOG2
from mote.backends.sensor_row import KNEE, OFFSET
from mote.units import READING_HIGH, READING_LOW, zeros

if False:  # types only
    from mote.config import LampParams

_value, _span = zeros("i", 1), zeros("i", 2)


def evened(reading: int, params: "LampParams") -> int:
    knee, _value[0] = params[KNEE], min(reading, READING_HIGH)
    if knee:
        even_out(1, LOG2, _value, params[OFFSET], knee, log2(knee))
    return _value[0]


def raw(reading: int, params: "LampParams") -> int:
    """The inverse of `evened`."""
    knee, lit = params[KNEE], reading - params[OFFSET]
    if not knee or lit <= 0:
        return reading
    nats, rest = divmod(min(lit, 14 * knee), knee)
    _value[0] = nats * 189096 + ((rest << 12) // knee * 189096 >> 12)  # 2 / ln 2, in Q16
    power_law(1, EXP2, _value, _span, READING_LOW, log2(knee), 1)
    return min(params[OFFSET] + _value[0] - READING_LOW - knee, READING_HIGH)
