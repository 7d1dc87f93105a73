"""The particle flow. Readings see only the position, so it all happens in a plane.

A particle's position is mean + factor (u, v), where u and v are its first two unit draws: Q12,
offset by 2^15, within ±4, with zero mean and unit covariance over the particles.

`work` holds -1 (to restore signs), a reading's fit, and the map that one step of the flow makes:

    reading ≈ LEVEL + SLOPE_U u + SLOPE_V v
    (u, v) goes to (UU u + SHIFT_U, VU u + VV v + SHIFT_V)

`(word ^ sign) - sign` loads a word that may be negative: see this package's rules.
"""

import micropython
from micropython import const

if False:  # types only
    from viper_types import ptr16, ptr32

LEVEL = const(1)  # in reading units
SCALE = const(2)  # the next three count in 2^(SCALE - 2) reading units
SLOPE_U = const(3)  # within ±2^14
SLOPE_V = const(4)
MISFIT = const(5)  # a variance, at most 2^28
UU = const(6)  # Q14
VU = const(7)
VV = const(8)
SHIFT_U = const(9)  # Q12, within ±8
SHIFT_V = const(10)
NEW_WORK = (-1, 0, 0, 0, 0, 0, 16384, 0, 16384, 0, 0)
_FACTOR = const(5)  # where a Gaussian's factor starts, as in mote.units


@micropython.viper
def place(count: int, state: ptr32, us: ptr16, vs: ptr16, gaussian: ptr32, work: ptr32):
    """Rows x and y = mean + factor (u, v), clipped to [0, 2^22). The factor is within ±2^22."""
    sign = (work[0] >> 1) + 1
    xx = gaussian[_FACTOR]
    yx = (gaussian[_FACTOR + 1] ^ sign) - sign
    yy = gaussian[_FACTOR + 2]
    size = xx | yy | (yx if yx > 0 else 0 - yx)
    shift = 0
    while size >> shift > 0x4000:
        shift += 1
    half = (1 << shift) >> 1
    xx = (xx + half) >> shift
    yx = (yx + half) >> shift
    yy = (yy + half) >> shift
    down = 12 - shift  # from a product with a unit draw to states
    rounding = 1 << (down - 1)
    x = gaussian[0]
    y = gaussian[1]
    y_start = count
    while count:
        count -= 1
        u = us[count] - 32768
        across = x + ((xx * u + rounding) >> down)
        up = y + ((yx * u + yy * (vs[count] - 32768) + rounding) >> down)
        if (across | up) >> 22:
            across = 0 if across < 0 else 0x3FFFFF if across > 0x3FFFFF else across
            up = 0 if up < 0 else 0x3FFFFF if up > 0x3FFFFF else up
        state[count] = across
        state[y_start + count] = up


@micropython.viper
def regress(count: int, expected: ptr32, us: ptr16, vs: ptr16, work: ptr32) -> int:
    """Fit a plane over (u, v) to readings in [0, 2^26]. Returns their variance, as MISFIT is."""
    particles = count
    first = expected[0]
    used = 0
    while count:
        count -= 1
        value = expected[count] - first
        used |= value if value > 0 else 0 - value
    scale = 0
    while used >> scale >= 0x1000:
        scale += 1
    drop = 0  # so that the sums of many particles fit
    while particles >> drop >= 64:
        drop += 1
    base = first - ((1 << scale) >> 1)
    total = along_u = along_v = squares = 0
    count = particles
    while count:
        count -= 1
        value = (expected[count] - base) >> scale
        total += value
        along_u += (value * (us[count] - 32768)) >> drop
        along_v += (value * (vs[count] - 32768)) >> drop
        squares += (value * value) >> drop
    mean = (4 * total + (particles >> 1)) // particles
    slope_u = ((along_u // particles << drop) + 512) >> 10
    slope_v = ((along_v // particles << drop) + 512) >> 10
    variance = (squares // particles << (drop + 4)) - mean * mean
    misfit = variance - slope_u * slope_u - slope_v * slope_v
    work[LEVEL] = first + (((mean << scale) + 2) >> 2)
    work[SCALE] = scale
    work[SLOPE_U] = slope_u
    work[SLOPE_V] = slope_v
    work[MISFIT] = misfit if misfit > 0 else 0
    return variance if variance > 0 else 0


@micropython.viper
def bend(work: ptr32, reading: int, noise: int):
    """Add the fitted reading to the step's map: the solution of equations 11-13 for one reading,
    in triangular form. Both numbers are in reading units, the noise in [2^8, 2^26].

    With g the slopes after the map so far, and s² = noise² + misfit + |g|², the mean moves by
    g surprise / s², and the covariance shrinks to I - g g' / s².
    One reading narrows the cloud at most 128 times, and moves it at most 8 of its spreads.
    """
    sign = (work[0] >> 1) + 1
    slope_u = (work[SLOPE_U] ^ sign) - sign
    slope_v = (work[SLOPE_V] ^ sign) - sign
    uu = work[UU]
    vu = (work[VU] ^ sign) - sign
    vv = work[VV]
    shift_u = (work[SHIFT_U] ^ sign) - sign
    shift_v = (work[SHIFT_V] ^ sign) - sign
    scale = work[SCALE]
    variance = work[MISFIT] + ((slope_u * slope_u + slope_v * slope_v) >> 14)
    surprise = ((reading - work[LEVEL]) << 2) >> scale
    surprise -= (slope_u * shift_u + slope_v * shift_v + 2048) >> 12
    # All lose `down` bits so that the noise's square fits, and the slopes go through the map.
    down = 0
    while (noise << 2) >> (scale + down) >= 0x4000:
        down += 1
    noise = (((noise << 3) >> (scale + down)) + 1) >> 1
    variance = (variance >> down >> down) + noise * noise + 1
    slope_u = (((slope_u * uu + slope_v * vu) >> (13 + down)) + 1) >> 1
    slope_v = (((slope_v * vv) >> (13 + down)) + 1) >> 1
    surprise = (surprise + ((1 << down) >> 1)) >> down
    # Then all are scaled up as far as they fit, for exact roots.
    while variance + slope_u * slope_u + slope_v * slope_v < 0x8000000:
        variance <<= 2
        slope_u += slope_u
        slope_v += slope_v
        if surprise < 0x40000 and surprise > -0x40000:
            surprise += surprise
    # The roots of the variance alone, with the slope along v, and with both slopes.
    alone = with_v = root = 0
    for stage in range(3):
        alone = with_v
        with_v = root
        if stage:
            variance += slope_v * slope_v if stage == 1 else slope_u * slope_u
        rest = variance
        root = 0
        bit = 0x10000000
        while bit:
            if rest >= root + bit:
                rest -= root + bit
                root = (root >> 1) + bit
            else:
                root >>= 1
            bit >>= 2
        if rest > root:
            root += 1
    most = root << 3
    surprise = most if surprise > most else 0 - most if surprise < 0 - most else surprise
    surprise_sd = ((surprise << 12) + (root >> 1)) // root  # Q12
    keep_u = ((with_v << 14) + (root >> 1)) // root
    keep_v = ((alone << 14) + (with_v >> 1)) // with_v
    gain_u = (slope_u * 16384 + (root >> 1)) // root
    gain_v = (slope_v * 16384 + (with_v >> 1)) // with_v
    move_u = (gain_u * surprise_sd + 8192) >> 14
    move_v = (((gain_v * keep_u + 8192) >> 14) * surprise_sd + 8192) >> 14
    shift_u += (uu * move_u + 8192) >> 14
    shift_v += (vu * move_u + vv * move_v + 8192) >> 14
    work[SHIFT_U] = 32767 if shift_u > 32767 else -32767 if shift_u < -32767 else shift_u
    work[SHIFT_V] = 32767 if shift_v > 32767 else -32767 if shift_v < -32767 else shift_v
    work[UU] = (uu * keep_u + 8192) >> 14
    work[VU] = (vu * keep_u - vv * ((gain_u * gain_v + 8192) >> 14) + 8192) >> 14
    work[VV] = (vv * keep_v + 8192) >> 14


@micropython.viper
def carry(gaussian: ptr32, work: ptr32, states: int):
    """Take a Gaussian through the step's map, and start a new map. Means stay in [0, 2^22), the
    factor within ±2^22, and its diagonal above 0."""
    sign = (work[0] >> 1) + 1
    uu = work[UU]
    vu = (work[VU] ^ sign) - sign
    vv = work[VV]
    shift_u = (work[SHIFT_U] ^ sign) - sign
    shift_v = (work[SHIFT_V] ^ sign) - sign
    at = _FACTOR
    for row in range(states):
        at += row
        by_u = (gaussian[at] ^ sign) - sign
        by_v = (gaussian[at + 1] ^ sign) - sign if row else 0
        u_low = by_u & 511  # in two parts, since whole products would not fit
        v_low = by_v & 511
        u_high = by_u >> 9
        v_high = by_v >> 9
        value = u_high * shift_u + v_high * shift_v + ((u_low * shift_u + v_low * shift_v) >> 9)
        value = gaussian[row] + ((value + 4) >> 3)
        gaussian[row] = 0 if value < 0 else 0x3FFFFF if value > 0x3FFFFF else value
        value = (u_high * uu + v_high * vu + ((u_low * uu + v_low * vu) >> 9) + 16) >> 5
        gaussian[at] = 0x400000 if value > 0x400000 else -0x400000 if value < -0x400000 else value
        if row:
            gaussian[at + 1] = (v_high * vv + ((v_low * vv) >> 9) + 16) >> 5
        if row < 2 and gaussian[at + row] == 0:
            gaussian[at + row] = 1
    work[UU] = work[VV] = 16384
    work[VU] = work[SHIFT_U] = work[SHIFT_V] = 0


@micropython.viper
def gather_headings(count: int, state: ptr32, start: int):
    """Move headings by whole turns (2^18) to within half a turn of the first, near 2^21."""
    lowest = 0x1E0000 + (state[start] & 0x3FFFF)
    while count:
        count -= 1
        state[start + count] = lowest + ((state[start + count] - lowest) & 0x3FFFF)
