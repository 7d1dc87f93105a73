"""The fused estimate (the SVM paper's equation 6), with its covariance.

A summary stands for the particles of one node or of several: the cost of their aggregated weight,
then their mean and Cholesky factor.
"""

from array import array

from micropython import const

from mote.backends import part
from mote.backends.fixed.kernels.bitfields import unpack
from mote.backends.fixed.kernels.migrants import place_cross
from mote.filter.gaussians import gaussian_bytes, get_gaussian, put_gaussian
from mote.net.fields import get_uint, put_uint
from mote.units import STATE_LIMIT, new_gaussian, zeros

if False:  # types only
    from mote.config import Config
    from mote.exchanges.shares import Shares

COST_BYTES = const(3)
SUMMARY_BYTES = COST_BYTES + gaussian_bytes(2)
_HIGHEST_COST = const(0xFFFFFF)
_QUARTER = const(512)  # as a cost
_WEIGHTLESS = const(1 << 25)


def put_cost(frame: bytearray, at: int, cost: int) -> int:
    return put_uint(frame, at, max(0, min(cost, _HIGHEST_COST)), COST_BYTES)


def put_summary(frame: bytearray, at: int, cost: int, gaussian: "array[int]") -> int:
    return put_gaussian(frame, put_cost(frame, at, cost), gaussian, 2)


def get_summary(frame: bytearray, at: int, gaussian: "array[int]") -> int:
    """Returns the cost."""
    get_gaussian(frame, at + COST_BYTES, gaussian, 2)
    return get_uint(frame, at, COST_BYTES)


class Fusion:
    """Each summary becomes four points with its moments and weight, and a cloud sums them up."""

    def __init__(self, config: "Config") -> None:
        self._cloud = part(config["backend"], "cloud").Cloud(4 * config["a_nodes"], 2)
        self._island = part(config["backend"], "island").Island(self._cloud)
        self._gaussian = new_gaussian()
        self._places = [array("H", range(at, at + 4)) for at in range(0, self._cloud.count, 4)]
        self._fields, self._points = zeros("i", 5), zeros("i", 8)

    def write(self, shares: "Shares", frame: bytearray, at: int) -> int:
        """The shares as one. Returns the end."""
        at = shares.write_mask(frame, at)
        if shares.count == 1:
            frame[at : at + SUMMARY_BYTES] = shares.values[:SUMMARY_BYTES]
            return at + SUMMARY_BYTES
        self._island.charge_all(_WEIGHTLESS)
        for share in range(shares.count):
            self._place(share, shares.values)
        cost = self._island.total_cost()
        self._cloud.normalize()
        self._cloud.summarize(2, self._gaussian)
        return put_summary(frame, at, cost, self._gaussian)

    def _place(self, share: int, summaries: bytearray) -> None:
        at = share * SUMMARY_BYTES
        unpack(5, summaries, 8 * (at + COST_BYTES), 24, self._fields, 2 * STATE_LIMIT)
        place_cross(self._fields, self._points)
        cost = get_uint(summaries, at, COST_BYTES) + _QUARTER
        self._island.copy_in(self._places[share], self._points, cost)
