"""Gaussian mixtures in floats."""

import math

from ulab import numpy as np

from mote.backends.ulab.arrays import accumulate, add_scaled, clamp, copy, difference, scalar
from mote.backends.ulab.gaussian_sum import Bank
from mote.units import FACTOR, factor_index

if False:  # types only
    from array import array

    from mote.backends.interface import Mixture
    from mote.backends.ulab.cloud import Cloud

_WHOLE = 32768
_FARTHEST_SQUARE = 128.0  # of a particle from a component, in sd: its density stays above 0
_NEGLIGIBLE = 2**-15
_GOLDEN_STRIDES = (0.75487767, 0.56984029)  # the steps that fill a square most evenly


class Clusters:
    def __init__(self, cloud: "Cloud", count: int) -> None:
        self._cloud = cloud
        self._count = count
        self._owners = np.zeros(cloud.count, dtype=np.uint8)
        self._least = np.zeros(cloud.count)

    def level(self, heaviest: int) -> None:
        """Cut the weights of that many particles down to the least of them. Before normalizing."""
        cost, ordered = self._cloud.cost, self._least
        copy(ordered, cost)
        ordered.sort()
        clamp(cost, ordered[heaviest - 1], ordered[len(ordered) - 1])

    def split(self, rounds: int) -> None:
        """Unweighted k-means on the positions."""
        cloud, count = self._cloud, self._count
        xs, ys, first = cloud.rows[0], cloud.rows[1], cloud.uniform()
        seeds = [(first + k * cloud.count // count) % cloud.count for k in range(count)]
        centres = [(xs[particle], ys[particle]) for particle in seeds]
        for turn in range(rounds):
            for k in range(count if turn else 0):
                members = self._members(k)
                size = np.sum(members)
                if size:
                    x, y = np.dot(cloud.positions, members)
                    centres[k] = x / size, y / size
            self._assign(centres)

    def summarize(self, cluster: int, states: int, gaussian: "array[int]") -> int:
        """One cluster's Gaussian. Returns its share of 2^15, or -1 if it has no particles."""
        cloud, members, own = self._cloud, self._members(cluster), self._least
        everyone, size = cloud.weights, np.sum(members)
        if not size:
            return -1
        copy(own, everyone)
        own *= members
        share = np.sum(own)
        cloud.spare[:] = scalar(max(np.max(own), _NEGLIGIBLE) / (size * size))
        cloud.spare *= members
        own += cloud.spare
        own /= scalar(np.sum(own))
        cloud.weights = own
        cloud.summarize(states, gaussian)
        cloud.weights = everyone
        return min(round(share * _WHOLE), _WHOLE)

    def _members(self, cluster: int) -> "np.ndarray":
        return self._owners == scalar(cluster)

    def _assign(self, centres: list) -> None:
        cloud, least, squares = self._cloud, self._least, self._cloud.spare
        least[:] = scalar(1e30)
        for k, (x, y) in enumerate(centres):
            offsets = cloud.offsets_from(x, y)
            offsets *= offsets
            squares += cloud.draws
            self._owners[squares < least] = k
            copy(least, np.minimum(least, squares))


class Sampler:
    """Draws the cloud from a received mixture, or from a proposal that is refined from it.

    `probes` is a cloud of positions with five places for each component of the proposal.
    """

    def __init__(self, cloud: "Cloud", probes: "Cloud", received: "Mixture") -> None:
        self._cloud = cloud
        self._received = received
        self._bank = Bank(probes)
        most = len(received.weights)
        self._shares = np.zeros(most)
        self._words = [np.zeros(most) for _ in received.gaussians[0]]  # of each Gaussian
        self._table = [self._words[i] for i in (0, FACTOR, 1, FACTOR + 1, FACTOR + 2)]
        self._owners = np.zeros(cloud.count, dtype=np.uint16)
        self._units = [np.zeros(cloud.count) for _ in range(2)]
        self._u, self._v, self._total = (np.zeros(cloud.count) for _ in range(3))
        self.place_probes, self.update = self._bank.place_probes, self._bank.update

    def load(self) -> None:
        """Call when the received mixture has changed."""
        received = self._received
        for k in range(len(self._shares)):
            self._shares[k] = received.weights[k] / _WHOLE if k < received.count else 0.0
            gaussian = received.gaussians[min(k, received.count - 1)]
            for i in range(len(gaussian)):
                self._words[i][k] = float(gaussian[i])

    def draw_received(self) -> None:
        self._draw_cloud(self._table, self._shares)
        self._draw_hidden()
        self._cloud.cost[:] = 0.0

    def expand(self, kernels: int, spread: int, keep_received: bool) -> None:
        """Start the proposal as kernels on draws from the received mixture. Where that is kept
        as well, it has half of the weight."""
        bank, owners = self._bank, self._choose(self._shares, kernels)
        x, xx, y, yx, yy = (np.take(words, owners) for words in self._table)
        across, up, spare = (np.zeros(kernels) for _ in range(3))
        self._spread_evenly(across, up, spare)
        if spread:
            sizes: tuple = (float(spread), 0.0, float(spread))
        else:  # half the owner's size, and so much nearer its mean that the whole keeps its own
            across *= 0.875
            up *= 0.875
            sizes = (xx * 0.5, yx * 0.5, yy * 0.5)
        kernel = (x + xx * across, sizes[0], y + yx * across + yy * up, sizes[1], sizes[2])
        for words, own, received in zip(bank.table, kernel, self._table):
            words[:kernels] = own
            words[kernels:] = received
        bank.cost[:kernels] = math.log(kernels)
        bank.cost[kernels:] = 1e9
        for k in range(self._received.count if keep_received else 0):
            bank.cost[kernels + k] = -math.log(self._shares[k])

    def centre(self, out: "array[int]") -> None:
        self._bank.centre(out)

    def draw_proposed(self, spare: "np.ndarray") -> None:
        """Draw from the proposal, and weigh by received / proposal (the paper's equation 7)."""
        cloud, table, shares = self._cloud, self._bank.table, self._bank.shares()
        self._draw_cloud(table, shares)
        copy(cloud.cost, self._log_density(table, shares, False))
        cloud.cost -= self._log_density(self._table, self._shares, self._received.states > 2)
        self._draw_hidden()

    def _choose(self, shares: "np.ndarray", count: int) -> "np.ndarray":
        """Systematic resampling: the owners of `count` draws."""
        edges = np.zeros(len(shares) + 1)
        edges[1:] = shares
        accumulate(edges)
        edges *= count / edges[len(shares)]
        edges += (self._cloud.uniform() + 0.5) / _WHOLE
        np.floor(edges, out=edges)
        edges -= scalar(0.5)  # no draw on a boundary
        owners = np.interp(np.arange(count), edges, np.arange(len(edges)))
        np.floor(owners, out=owners)
        clamp(owners, 0, len(shares) - 1)
        return np.array(owners, dtype=np.uint16)

    def _spread_evenly(self, across: "np.ndarray", up: "np.ndarray", spare: "np.ndarray") -> None:
        """Evenly spread stand-ins for two standard normal draws each, by Box and Muller."""
        radii, angles, ranks = across, up, np.arange(len(across))
        for values, stride in zip((radii, angles), _GOLDEN_STRIDES):
            values[:] = scalar(stride)
            values *= ranks
            values += scalar(self._cloud.uniform() / _WHOLE)
            values -= np.floor(values, out=spare)
        clamp(radii, 1e-3, 1.0)
        np.log(radii, out=radii)
        radii *= scalar(-2)
        np.sqrt(radii, out=radii)
        angles *= scalar(2 * math.pi)
        np.cos(angles, out=spare)
        np.sin(angles, out=up)
        up *= radii
        across *= spare

    def _draw_cloud(self, table: list, shares: "np.ndarray") -> None:
        across, up = self._units
        self._owners = self._choose(shares, self._cloud.count)
        self._spread_evenly(across, up, self._cloud.spare)
        self._draw_row(0, table[0], table[1:2], (across,))
        self._draw_row(1, table[2], table[3:], (across, up))

    def _draw_row(self, row: int, means: "np.ndarray", factor: list, units: "tuple | list") -> None:
        values, step = self._cloud.rows[row], self._u
        np.take(means, self._owners, out=values)
        for entries, unit in zip(factor, units):
            np.take(entries, self._owners, out=step)
            step *= unit
            values += step
        self._cloud.confine(row)

    def _draw_hidden(self) -> None:
        """The other states, given each particle's owner and the unit draws of its position."""
        cloud, states, units = self._cloud, self._received.states, list(self._units)
        for row in range(2, states):
            cloud.draw_noise()
            units.append(cloud.draws.copy())
            factor = self._words[factor_index(row, 0) : factor_index(row, row) + 1]
            self._draw_row(row, self._words[row], factor, units)
        for row in range(states, cloud.row_count):
            cloud.fill(row, 0)

    def _log_density(self, table: list, shares: "np.ndarray", pick: bool) -> "np.ndarray":
        """With `pick`, each particle passes to a component by that one's share of its density."""
        cloud, u, v, total = self._cloud, self._u, self._v, self._total
        own, other = cloud.spare, cloud.draws
        total[:] = 0.0
        for k, (share, x, xx, y, yx, yy) in enumerate(zip(shares, *table)):
            if share < _NEGLIGIBLE:
                continue
            difference(u, cloud.rows[0], x)
            u /= scalar(xx)
            difference(v, cloud.rows[1], y)
            add_scaled(v, u, -yx, own)
            v /= scalar(yy)
            copy(own, u)
            own *= u
            copy(other, v)
            other *= v
            own += other
            clamp(own, 0, _FARTHEST_SQUARE)
            own *= scalar(-0.5)
            own += scalar(math.log(share * 2.0**44 / (xx * yy)))  # so that float32 cannot underflow
            np.exp(own, out=own)
            total += own
            if pick:
                cloud.draw_uniform()
                cloud.draws *= total
                self._pass_to(k, cloud.draws <= own)
        np.log(total, out=total)
        return total

    def _pass_to(self, owner: int, chosen: "np.ndarray") -> None:
        self._owners[chosen] = owner
        for units, own in zip(self._units, (self._u, self._v)):
            clamp(own, -4, 4)
            own -= units
            own *= chosen
            units += own
