"""What a filter that is split among nodes needs of its cloud: weights that keep their scale, and
single particles that come and go. Costs are in 1/256 bit."""

from mote.backends.fixed.kernels import migrants, quadratic, rows, tails, weights
from mote.backends.fixed.tables.base_two import BITS, EXP2

if False:  # types only
    from array import array

    from mote.backends.fixed.cloud import Cloud


class Island:
    def __init__(self, cloud: "Cloud") -> None:
        self._cloud = cloud

    def charge_all(self, cost: int) -> None:
        rows.fill(self._cloud.count, self._cloud.cost, 0, cost)

    def copy_out(self, places: "array[int]", states: "array[int]") -> None:
        cloud = self._cloud
        migrants.copy_out(len(places), states, places, cloud.state, cloud.count, cloud.row_count)

    def copy_in(self, places: "array[int]", states: "array[int]", cost: int) -> None:
        cloud = self._cloud
        migrants.copy_in(
            len(places), states, places, cloud.state, cloud.count, cloud.row_count, cloud.cost, cost
        )

    def weigh_heavy_tailed(self, expected: "array[int]", reading: int, circle: int) -> None:
        """Add a reading's cost: Gaussian up to 3 sd, then logarithmic. Spoils `expected`."""
        cloud = self._cloud
        quadratic.to_misses(cloud.count, expected, reading, circle)
        tails.weigh_misses(cloud.count, cloud.cost, expected, BITS)

    def total_cost(self) -> int:
        """The cost of the sum of all the weights."""
        cloud = self._cloud
        cloud.measure(cloud.cost)
        total = weights.exponentiate(cloud.count, cloud.cost, cloud.weights, cloud.span[0], EXP2)
        cost = cloud.span[0] + 15 * 256  # weights are in Q14, and the table is one bit too high
        while total >= 512:
            total >>= 1
            cost -= 256
        return cost - BITS[total]
