"""The Gaussian sum filter: a bank of square-root Kalman filters on position.

A bank is a table with five words per component, as in kernels.mixture. Each component
has five probes, at which a sensor's model is evaluated: its mean, and the mean plus and minus each
column of its factor. Their differences stand in for derivatives, so any model will do.
"""

import micropython

if False:  # types only
    from viper_types import ptr16, ptr32


@micropython.viper
def set_kernels(
    count: int, bank: ptr32, draws: ptr32, owners: ptr16, table: ptr32, stride: int, spread: int
):
    """Put a round kernel with sd `spread` (<= 2^22) on each draw: a row of x, then one of y.

    With spread 0, a kernel is its owner at half the size, and 1/8 nearer to the owner's mean than
    the draw, which keeps the covariance of the whole.
    """
    y_start = count
    while count:
        count -= 1
        x = draws[count]
        y = draws[y_start + count]
        at = count * 5
        if spread:
            bank[at + 1] = 0x400000 + spread
            bank[at + 3] = 0x400000
            bank[at + 4] = 0x400000 + spread
        else:
            own = owners[count] * stride
            x += (table[own] - x) >> 3
            y += (table[own + 2] - y) >> 3
            bank[at + 1] = (table[own + 1] + 0x400001) >> 1
            bank[at + 3] = (table[own + 3] + 0x400000) >> 1
            bank[at + 4] = (table[own + 4] + 0x400001) >> 1
        bank[at] = x
        bank[at + 2] = y


@micropython.viper
def place_probes(count: int, bank: ptr32, probes: ptr32, row: int):
    """Write the probes of `count` components: a row of x, and from `row` on one of y. The rest of
    each row repeats the first probe."""
    end = count * 5
    axis = 0
    while axis < 2:
        start = axis * row
        at = 0
        while at < end:
            word = at + axis + axis  # the mean along this axis; its row of the factor follows
            probe = 0
            while probe < 5:
                value = bank[word]
                column = (probe + 1) >> 1  # counted from 1
                if column and column <= axis + 1:
                    step = bank[word + column] - 0x400000
                    value += step if probe & 1 else 0 - step
                    if value >> 22:
                        value = 0 if value < 0 else 0x3FFFFF
                probes[start + at] = value
                at += 1
                probe += 1
        while at < row:
            probes[start + at] = probes[start]
            at += 1
        axis += 1


@micropython.viper
def kalman_step(
    count: int, bank: ptr32, cost: ptr32, expected: ptr32, reading: int, circle: int, log2: ptr16
):
    """Update each component by a reading, and add the reading's cost under it, in 1/256 bit.

    `expected` is the model at the probes; readings are as in kernels.weights, and a
    circular one is within a turn of them. The model's bend adds to the noise. A component moves at
    most 6 sd, and narrows at most 256-fold.

    With slopes g and bends q along the factor's columns, s² = noise² + 2 |q|² + |g|². The mean
    moves by factor g miss / s², and the cost is log2(s) + miss² / (2 s² ln 2).
    """
    half = circle >> 1
    while count:
        count -= 1
        at = count * 5
        middle = expected[at]
        miss = reading - middle
        plus1 = expected[at + 1] - middle
        minus1 = expected[at + 2] - middle
        plus2 = expected[at + 3] - middle
        minus2 = expected[at + 4] - middle
        if circle:
            miss = (miss + half) % circle - half
            plus1 = (plus1 + half) % circle - half
            minus1 = (minus1 + half) % circle - half
            plus2 = (plus2 + half) % circle - half
            minus2 = (minus2 + half) % circle - half
        # Slopes g and bends q, per sd along each column of the factor.
        q1 = (plus1 + minus1) >> 1
        q2 = (plus2 + minus2) >> 1
        g1 = plus1 - q1
        g2 = plus2 - q2
        miss -= q1 + q2
        used = (g1 if g1 > 0 else 0 - g1) | (g2 if g2 > 0 else 0 - g2)
        used |= (q1 if q1 > 0 else 0 - q1) | (q2 if q2 > 0 else 0 - q2) | 256
        # All are scaled by 2^(4 - shift), which brings the largest into [2^12, 2^13).
        shift = 0
        while used >> shift >= 512:
            shift += 1
        if shift < 4:
            up = 4 - shift
            g1 <<= up
            g2 <<= up
            q1 <<= up
            q2 <<= up
            miss = (0x100000 if miss > 0x100000 else miss if miss > -0x100000 else -0x100000) << up
        else:
            down = shift - 4
            g1 >>= down
            g2 >>= down
            q1 >>= down
            q2 >>= down
            miss >>= down
        noise = 4096 >> shift if shift < 7 else 32
        # r² is the noise, u² = r² + g2², and s² = u² + g1² the variance of the miss.
        square = noise * noise + 2 * (q1 * q1 + q2 * q2)
        r = u = 0
        s = noise + (((q1 if q1 > 0 else 0 - q1) + (q2 if q2 > 0 else 0 - q2)) << 1)
        while True:  # three rounded roots in turn, each by Newton's method from above
            while s * s > square:
                s = (s + square // s) >> 1
            if square - s * s > s:
                s += 1
            if u:
                break
            slope = g1 if r else g2
            if r:
                u = s
            else:
                r = s
            square += slope * slope
            s += slope if slope > 0 else 0 - slope
        most = s << 6
        miss = ((most if miss > most else miss if miss + most > 0 else 0 - most) << 8) // s  # Q8
        log = shift << 8
        rest = s
        while rest >= 512:
            rest >>= 1
            log += 256
        cost[count] += ((((miss * miss) >> 8) * 739 + 512) >> 10) + log + (log2[rest - 256] >> 8)

        xx = bank[at + 1] - 0x400000
        yx = bank[at + 3] - 0x400000
        yy = bank[at + 4] - 0x400000
        miss = 1536 if miss > 1536 else miss if miss > -1536 else -1536
        gain1 = (g1 << 14) // s
        move1 = (gain1 * miss) >> 11  # in Q11 sd along each column
        move2 = (((g2 << 14) // s) * miss) >> 11
        value = bank[at] + ((move1 * (xx >> 8) + ((move1 * (xx & 255)) >> 8)) >> 3)
        bank[at] = 0x3FFFFF if value > 0x3FFFFF else value if value > 0 else 0
        value = bank[at + 2] + ((move1 * (yx >> 8) + ((move1 * (yx & 255)) >> 8)) >> 3)
        value += (move2 * (yy >> 8) + ((move2 * (yy & 255)) >> 8)) >> 3
        bank[at + 2] = 0x3FFFFF if value > 0x3FFFFF else value if value > 0 else 0

        # The factor of I - g g' / s² is (u/s; -g1 g2 / (s u), r/u), here in Q14.
        keep1 = (u << 14) // s
        cross = (gain1 * ((g2 << 14) // u)) >> 14
        keep2 = (r << 14) // u
        xx = (keep1 * (xx >> 8) + ((keep1 * (xx & 255)) >> 8) + 32) >> 6
        fine = (keep1 * (yx & 255) - cross * (yy & 255)) >> 8
        yx = (keep1 * (yx >> 8) - cross * (yy >> 8) + fine) >> 6
        yy = (keep2 * (yy >> 8) + ((keep2 * (yy & 255)) >> 8) + 32) >> 6
        yx = 0x400000 if yx > 0x400000 else yx if yx > -0x400000 else -0x400000
        # The density of a thinner needle could not be worked out.
        thinnest = ((yx if yx > 0 else 0 - yx) >> 8) + 1
        bank[at + 1] = 0x400000 + (xx if xx else 1)
        bank[at + 3] = 0x400000 + yx
        bank[at + 4] = 0x400000 + (yy if yy > thinnest else thinnest)


@micropython.viper
def bank_mean(count: int, bank: ptr32, at: int, weights: ptr16) -> int:
    """The weighted mean of word `at`, to 2^8 states. The weights sum to 2^15."""
    total = 0
    while count:
        count -= 1
        total += (bank[count * 5 + at] >> 8) * weights[count]
    return (total >> 7) + 128
