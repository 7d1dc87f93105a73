"""K-means on the positions of up to 2^13 particles, and the weights within one cluster."""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def assign(
    count: int, centres: ptr32, state: ptr32, owners: ptr16, clusters: int,
    left: int, bottom: int, shift: int,
):  # fmt: skip
    """Give each particle to the nearest centre, the first in a tie, and add to its sums.

    A centre is five words: x, y, then the sums of x, of y and of 1. They are counted from (left,
    bottom) in 2^shift states, which must bring every particle into [0, 2^14).
    """
    y_start = count
    end = clusters * 5
    while count:
        count -= 1
        x = (state[count] - left) >> shift
        y = (state[y_start + count] - bottom) >> shift
        least = 0x3FFFFFFF
        best = 0
        at = end  # the first word of a centre
        while at:
            at -= 5
            dx = x - centres[at]
            dy = y - centres[at + 1]
            square = dx * dx + dy * dy
            if square <= least:
                least = square
                best = at
        owners[count] = (best * 205) >> 10  # best / 5, for up to 200 centres
        centres[best + 2] += x
        centres[best + 3] += y
        centres[best + 4] += 1


@micropython.viper
def recentre(clusters: int, centres: ptr32):
    """Move each centre to the mean of its members, if it has any, and clear its sums."""
    while clusters:
        clusters -= 1
        at = clusters * 5
        members = centres[at + 4]
        if members:
            centres[at] = centres[at + 2] // members
            centres[at + 1] = centres[at + 3] // members
        centres[at + 2] = 0
        centres[at + 3] = 0
        centres[at + 4] = 0


@micropython.viper
def isolate(count: int, owners: ptr16, cluster: int, weights: ptr16, out: ptr16, sums: ptr32):
    """out: one cluster's weights, the greatest scaled to 2^13, plus 2^13 / members² rounded up.

    The weights sum to 2^15. sums[0] becomes the cluster's share of them, and sums[1] the sum of
    `out`, which is 0 for an empty cluster.
    """
    share = 0
    members = 0
    greatest = 1
    i = count
    while i:
        i -= 1
        if owners[i] == cluster:
            weight = weights[i]
            share += weight
            members += 1
            if weight > greatest:
                greatest = weight
    gain = 0x10000000 // greatest
    least = 8191 // (members * members) + 1 if members else 0
    total = 0
    while count:
        count -= 1
        weight = 0
        if owners[count] == cluster:
            weight = ((weights[count] * gain + 16384) >> 15) + least
        out[count] = weight
        total += weight
    sums[0] = share
    sums[1] = total


@micropython.viper
def level_least(count: int, cost: ptr32, rank: int):
    """Raise every cost to the `rank`th least, equal ones each counted. Costs are in [0, 2^30 - 1),
    and 1 <= rank <= count."""
    too_low = -1
    level = 0x3FFFFFFF
    tried = count
    while tried:  # only a cost between the two bounds is ranked, and it then replaces one
        tried -= 1
        pivot = cost[tried]
        if pivot > too_low and pivot < level:
            above = 0
            i = count
            while i:
                i -= 1
                above -= (pivot - cost[i]) >> 30
            if count - above < rank:
                too_low = pivot
            else:
                level = pivot
    while count:
        count -= 1
        if cost[count] < level:
            cost[count] = level
