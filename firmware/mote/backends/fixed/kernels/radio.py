"""Radio strength in one pass, for sensors noisy enough to do with a plain table of logarithms.

    reading = level - slope * log2(distance²) * 2^(10 - slope_shift) + map_step * (map - 128)

The map is bilinear between its points. These are rssi.log_law and rssi.add_map, fused.
"""

import micropython
from micropython import const

if False:  # types only
    from viper_types import ptr8, ptr16, ptr32

# The words of `params`. None is negative.
_HEIGHT = const(0)  # of the sensor above the target, in states
_LEAST_LOG = const(1)  # the floor of log2(distance²), in Q16, up to 46
_LEVEL = const(2)  # below 2^25
_SLOPE = const(3)  # below 2^14
_SLOPE_SHIFT = const(4)  # at least 13
_MAP_STEP = const(5)  # below 2^10, and 0 without a map
_COLUMNS = const(6)  # of the map
MAP = const(7)  # which one it is

_READING_LOW = const(2048)
_READING_HIGH = const(1 << 26)


@micropython.viper
def find_cells(
    reg: int, cells: ptr32, state: ptr32, start: int, low: int, shift: int, gain: int, points: int,
    columns: int,
):  # fmt: skip
    """Where `reg` particles are on the map: cell * 2^14 + y * 2^7 + x, with x and y in 1/128 cell.

    Call it for x with `columns` 0, then for y. The other params are a map axis of the config.
    """
    count = reg
    last = points * 128 - 129
    end = (last << 15) // gain
    while count:
        count = reg = count - 1
        reg = (state[reg + start] - low) >> shift  # the place along the axis
        if reg < end:
            reg = (reg * gain + 16384) >> 15 if reg > 0 else 0
        else:
            reg = last
        if columns:
            reg = ((((reg >> 7) * columns) << 7) + (reg & 127) << 7) + cells[count]
        else:
            reg = (reg >> 7 << 14) + (reg & 127)
        cells[count] = reg


@micropython.viper
def strength(
    reg: int, grid: ptr8, state: ptr32, out: ptr32, span: ptr32, box: ptr32, cells: ptr32,
    bits: ptr16, params: ptr32, x: int, y: int,
):  # fmt: skip
    """The reading of a sensor at (x, y), for each of `reg` particles.

    They lie in `box`, and on the map at `cells`. `span` gets the least and the greatest result.
    """
    count = reg
    y_start = reg
    map_step = params[_MAP_STEP]
    columns = params[_COLUMNS]

    # Lengths lose `shift` bits, so that the longest is below 2^14 and the squares fit.
    far_x = x - box[0] if x + x > box[0] + box[1] else box[1] - x
    far_y = y - box[2] if y + y > box[2] + box[3] else box[3] - y
    reg = far_x | far_y | params[_HEIGHT] | (1 << (params[_LEAST_LOG] >> 17))  # the longest's bits
    shift = 0
    while reg >> 14:
        reg >>= 1
        shift += 1
    half = (1 << shift) >> 1
    x -= half
    y -= half
    height = (params[_HEIGHT] + half) >> shift
    height_square = height * height
    least_log = params[_LEAST_LOG] - (shift << 17)
    least_square = 1
    if least_log > 0:  # 2^least_log, by a parabola within each octave
        fraction = least_log >> 4 & 4095
        mantissa = (((fraction * 1404) >> 12) + 2692) * fraction + 0x1000000
        least_square = (mantissa << 4) >> (28 - (least_log >> 16))

    # Squares lose `down` bits, which puts the greatest in the top octave of the table `bits`.
    far_x = (far_x >> shift) + 1
    far_y = (far_y >> shift) + 1
    reg = (far_x * far_x + far_y * far_y + height_square) | least_square  # the greatest square
    down = 0
    while reg >> 9:
        reg >>= 1
        down += 1
    table_start = 128 << down  # below it the table is too coarse, so a square is scaled up first
    small_square = (table_start if table_start > least_square else least_square) - 1

    # The level makes up for the lost bits, and for the map's offset of 128.
    slope = 0 - params[_SLOPE]
    slope_shift = params[_SLOPE_SHIFT] - 2
    lost_log = (down + shift + shift - 1) << 8
    level = params[_LEVEL] + ((lost_log * slope) >> slope_shift) - (map_step << 7) + 1

    weakest = _READING_HIGH
    strongest = 0
    while count:
        count = reg = count - 1
        reg = (state[reg] - x) >> shift  # dx
        square = reg * reg + height_square
        reg = (state[count + y_start] - y) >> shift  # dy
        reg = reg * reg + square  # distance²
        if reg > small_square:
            reg = bits[reg >> down]  # its log2, in Q8
        else:
            log = 0
            if reg < least_square:
                reg = least_square
            while reg < table_start:
                reg <<= 2
                log -= 512
            reg = bits[reg >> down] + log  # its log2, in Q8
        by_model = reg = ((reg * slope) >> slope_shift) + level  # the reading without the map
        if map_step:
            place = reg = cells[count]
            right = reg & 127  # the shares of the points on either side
            left = 128 - (reg & 127)
            reg >>= 14  # the map's point to the lower left
            lower = grid[reg + 1] * right + grid[reg] * left
            reg += columns  # the point above it
            reg = grid[reg + 1] * right + grid[reg] * left - lower  # the rise in y
            reg = ((((place >> 7) & 127) * reg) >> 7) + lower  # the map, in Q7
            reg = ((reg * map_step) >> 7) + by_model  # the reading
        if reg < weakest:
            if reg < _READING_LOW:
                reg = _READING_LOW
            weakest = reg
        if reg > strongest:
            strongest = reg
        out[count] = reg
    span[0] = weakest
    span[1] = strongest
