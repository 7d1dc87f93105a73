"""The sensor models."""

import numpy as np
from scipy.ndimage import map_coordinates

from firmware.backends.fixed.twin import STATE_TOP, error, halves, ints, pick, twin
from mote.backends.fixed.kernels import (
    bearing,
    distance,
    lamp,
    obstacles,
    power_law,
    radio,
    rssi,
    shadow,
    table,
)
from mote.backends.fixed.tables.arctangent import ARCTANGENT
from mote.backends.fixed.tables.base_two import BITS, EXP2
from mote.backends.fixed.tables.log2 import LOG2

N = 12
LOW, HIGH = 2**11, 2**26


def scene(rng):
    """Particles of any spread, their box, and a sensor that is often among them."""
    centre, spread = pick(rng, 0, STATE_TOP, 2), pick(rng, 0, STATE_TOP)
    xy = np.clip(centre + pick(rng, -spread, spread, 2 * N).reshape(N, 2), 0, STATE_TOP)
    sensor = xy[0] if rng.random() < 0.3 else pick(rng, 0, STATE_TOP, 2)
    return xy.T, ints(np.transpose([xy.min(axis=0), xy.max(axis=0)])), *sensor.tolist()


def beyond(got, one, other):
    """How far `got` lies outside the range from one to the other."""
    return error(got, np.clip(got, np.minimum(one, other), np.maximum(one, other)))


def blurred_logs(xy, x, y, height, blur):
    """log2(distance²) for the nearest and the farthest place within `blur` of each particle."""
    distances = np.sqrt((xy[0] - x) ** 2.0 + (xy[1] - y) ** 2.0 + height**2)
    return [2 * np.log2(np.maximum(distances + way * blur, 1e-9)) for way in (-1, 1)]


@twin(distance.offset_shift, "a shift", "any states", bound=0)
def offset_shift(run, rng):
    (xy, box, x, y), height = scene(rng), pick(rng, 0, 2**21)
    farthest = np.abs(xy[0] - x).max() + np.abs(xy[1] - y).max() + height
    return abs(run(box, x, y, height) - max(0, np.floor(np.log2(farthest / 32761 + 1e-9)) + 1))


@twin(
    distance.log_squared_distance,
    "log2(distance²) in Q16, of a place within 2^shift",
    "any states",
    bound=2,
)
def log_squared_distance(run, rng):
    (xy, box, x, y), height, least = scene(rng), pick(rng, 0, 2**21), pick(rng, 0, 44 << 16)
    shift, out = distance.offset_shift(box, x, y, height), ints([0] * N)
    run(N, LOG2, ints(xy), out, x, y, height, shift, least)
    logs = blurred_logs(xy, x, y, height, 2**shift * (shift > 0))
    return beyond(out, *(np.maximum(65536 * log, least) for log in logs))


@twin(
    power_law.power_law,
    "reading, beyond 2^-15 of its size",
    "log in [0, 48), log gain ±256",
    bound=0.5,
)
def power(run, rng):
    logs, exponent = pick(rng, 0, 48 << 16, N), int(rng.choice([-2, -1, 1]))
    offset, out, span = pick(rng, LOW, HIGH), ints(logs), ints([0, 0])
    aimed = int(rng.uniform(-2, 27) * 65536 - logs[0] * exponent / 2)
    log_gain = aimed if rng.random() < 0.8 else pick(rng, -(2**24), 2**24)
    run(N, EXP2, out, span, offset, log_gain, exponent)
    assert list(span) == [min(out), max(out)]
    size = 2 ** ((log_gain + logs * exponent / 2) / 65536)
    return beyond(out, *(np.minimum(offset + size * (1 + e), HIGH) for e in (-(2**-15), 2**-15)))


@twin(table.look_up, "reading, beyond a move of 2^-12 entry", "readings in [2^11, 2^26]", bound=0.5)
def look_up(run, rng):
    readings, least, shift = pick(rng, LOW, HIGH, 5), pick(rng, 0, 40 << 16), pick(rng, 12, 16)
    places = rng.uniform(0, 5, N)
    out = ints(least + (places * 2**shift).astype(int))
    run(N, ints(readings), out, least, 4, shift)
    near = [np.floor(places * 4096) / 4096 + move for move in (0, 2**-12)]
    return beyond(out, *(np.interp(place, range(5), readings) for place in near))


@twin(lamp.scale_logs, "2^-16 octave", "log in [0, 48), factor to 10", bound=0.5)
def scale_logs(run, rng):
    logs, factor = pick(rng, 0, 48 << 16, N), pick(rng, 1, 10240)
    out = ints(logs)
    run(N, out, factor)
    return error(out, logs * factor / 1024)


@twin(lamp.even_out, "reading, beyond 2^-11 of its size", "knee in [2^7, 2^18]", bound=10)
def even_out(run, rng):
    unlit, knee = pick(rng, LOW, 2**20), pick(rng, 2**7, 2**18)
    lit = np.minimum(2 ** rng.uniform(0, 26, N), HIGH - unlit).astype(int) - 2
    out = ints(unlit + lit)
    run(N, LOG2, out, unlit, knee, round(65536 * np.log2(knee)))
    size = np.where(lit > 0, knee * np.log1p(lit / knee), lit)
    return beyond(out, *(unlit + size * (1 + e) for e in (-(2**-11), 2**-11)))


@twin(obstacles.charge_taken, "1/256 bit", "any states", bound=0)
def charge_taken(run, rng):
    shift, (columns, rows) = pick(rng, 0, 16), pick(rng, 1, 9, 2).tolist()
    corner, taken = pick(rng, 2**18, 2**21, 2), rng.random((rows, columns)) < 0.5
    cells = rng.integers(-2, 11, (2, N))
    offsets = np.floor((cells + rng.random((2, N))) * 2**shift).astype(int)
    xy, cost = corner[:, None] + offsets, ints([7] * N)
    bits = bytearray(np.packbits(taken, bitorder="little"))
    run(N, cost, ints(xy), bits, *corner.tolist(), shift, columns, rows, 300)
    column, row = np.floor((xy - corner[:, None]) / 2**shift).astype(int) + 2
    return error(cost, 7 + 300 * np.pad(taken, (2, 12))[row, column])


@twin(
    bearing.bearings,
    "reading, beyond 2^-16 turn and a move of 2^shift",
    "any states, up to 2^24 to a turn",
    bound=0.55,
)
def bearings(run, rng):
    (xy, box, x, y), circle = scene(rng), pick(rng, 512, 2**24)
    shift, out, span = distance.offset_shift(box, x, y, 0), ints([0] * N), ints([0, 0])
    run(N, ARCTANGENT, ints(xy), out, span, x, y, shift, circle)
    assert list(span) == [min(out), max(out)]
    assert circle <= out[0] - LOW <= 2 * circle and error(out, out[0]) <= circle / 2 + 1
    offsets = xy[0] - x + 1j * (xy[1] - y)
    blur = 2**shift * (shift > 0) / np.maximum(np.abs(offsets), 1e-9)
    slack = np.where(blur < 1, np.arcsin(np.minimum(blur, 1)) / (2 * np.pi), 0.5) + 2**-16
    missed = ((np.array(out) - LOW) / circle - np.angle(offsets) / (2 * np.pi) + 0.5) % 1 - 0.5
    return circle * beyond(missed, -slack, slack)


@twin(rssi.log_law, "reading, from the log cut to Q10", "slope below 2^14", bound=1)
def log_law(run, rng):
    logs, slope, shift = pick(rng, 0, 48 << 16, N), pick(rng, 0, 2**14 - 1), pick(rng, 0, 30)
    out, level = ints(logs), pick(rng, 0, 2**30 - 1)
    run(N, out, level, slope, shift)
    return error(out, np.clip(level - logs // 64 * slope / 2**shift, LOW, HIGH))


def map_axis(rng):
    """low, shift, gain and last as the host makes them, and the places in 1/128 cell."""
    side, points = pick(rng, 2**14, 2**21), pick(rng, 2, 64)
    low, shift = pick(rng, 0, STATE_TOP - side), side.bit_length() - 15
    states = np.clip(low + rng.integers(-side // 4, side * 5 // 4, N), 0, STATE_TOP)
    states[:2] = pick(rng, 0, STATE_TOP, 2)
    gain, last = round((points - 1) * 2 ** (22 + shift) / side), points * 128 - 129
    return states, (low, shift, gain, last), np.clip((states - low) * (last + 1) / side, 0, last)


@twin(rssi.map_places, "1/128 cell", "2 to 64 points a side", bound=1.25)
def map_places(run, rng):
    (states, params, wanted), places = map_axis(rng), halves([0] * N)
    run(N, ints(states), 0, places, *params)
    return error(places, wanted)


@twin(radio.find_cells, "1/128 cell", "2 to 64 points a side", bound=1.25)
def find_cells(run, rng):
    (xs, x_params, x), (ys, y_params, y) = map_axis(rng), map_axis(rng)
    state, cells, columns = ints([xs, ys]), ints([0] * N), x_params[3] // 128 + 2
    run(N, cells, state, 0, *x_params[:3], columns, 0)
    run(N, cells, state, N, *y_params[:3], y_params[3] // 128 + 2, columns)
    cells = np.array(cells)
    row, column = np.divmod(cells >> 14, columns)
    assert 128 * row.max() <= y_params[3] and 128 * column.max() <= x_params[3]
    return error([128 * column + cells % 128, 128 * row + (cells >> 7) % 128], [x, y])


def random_map(rng):
    grid = pick(rng, 0, 255, 12).reshape(3, 4)
    x, y = pick(rng, 0, 3 * 128 - 1, N), pick(rng, 0, 2 * 128 - 1, N)
    between = map_coordinates(grid - 128.0, [y / 128, x / 128], order=1)
    return bytearray(grid.astype(np.uint8)), x, y, between


@twin(rssi.add_map, "reading, beyond 1/128 step", "step up to 2^14", bound=1)
def add_map(run, rng):
    (grid, x, y, between), before = random_map(rng), pick(rng, LOW, HIGH, N)
    out, step = ints(before), pick(rng, 0, 2**14)
    run(N, out, halves([x, y]), grid, 4, step)
    return beyond(out, *(np.clip(before + step * (between - e), LOW, HIGH) for e in (0, 1 / 128)))


@twin(
    radio.strength,
    "reading, beyond 0.008 in log2(distance²), 1/128 step and a move of 2^-13 of the farthest",
    "any states, up to 8 sd an octave",
    bound=2,
)
def strength(run, rng):
    (xy, box, x, y), (grid, across, up, between) = scene(rng), random_map(rng)
    height, least = pick(rng, 0, 2**21), pick(rng, 0, 44 << 16)
    slope, shift, step = pick(rng, 2**12, 2**14 - 1), pick(rng, 13, 20), pick(rng, 0, 1023)
    per_octave, out, span = slope * 1024 / 2**shift, ints([0] * N), ints([0, 0])
    level = pick(rng, 0, 2**25 - 1) if rng.random() < 0.3 else int(60 * per_octave) + 2**18
    cells = ints(((up >> 7) * 4 + (across >> 7) << 14) + (up % 128 << 7) + across % 128)
    params = ints([height, least, level, slope, shift, step, 4])
    run(N, grid, ints(xy), out, span, box, cells, BITS, params, x, y)
    assert list(span) == [min(out), max(out)]
    farthest = max(np.abs(xy.T - [x, y]).max(), height, 2 ** (least / 2**17), 2**13)
    near, far = blurred_logs(xy, x, y, height, farthest / 2**13)
    near, far = np.maximum(near, least / 65536) - 0.008, np.maximum(far, least / 65536) + 0.008
    ends = (step * between - per_octave * near, step * (between - 1 / 128) - per_octave * far)
    return beyond(out, *(np.maximum(level + end, LOW) for end in ends))


@twin(shadow.shade, "how far from a side a wrong answer is, in 2^7 states", "any", bound=0.71)
def shade(run, rng):
    xy, angles, out, span = scene(rng)[0], rng.uniform(0, 2 * np.pi, 3), ints([7] * N), ints([7, 7])
    normals = np.round(8192 * np.column_stack([np.cos(angles), np.sin(angles)]))
    along = normals @ (xy / 128 - 0.5)
    c = np.clip(-along[range(3), rng.integers(N, size=3)], -(2**29), 2**29).round()
    run(N, ints(xy), out, span, HIGH, *ints(np.column_stack([normals, c])))
    assert set(out) <= {LOW, HIGH} and list(span) == [min(out), max(out)]
    inward = (along + c[:, None]).min(axis=0)
    return np.abs(inward * ((inward > 0) != (np.array(out) == HIGH))).max() / 8192
