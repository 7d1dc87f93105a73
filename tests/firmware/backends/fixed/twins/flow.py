"""The particle flow, and the kernels by which its nodes compare and merge what they hold."""

import numpy as np

from firmware.backends.fixed.twin import STATE_TOP, error, halves, ints, pick, twin
from mote.backends.fixed.kernels import checksum, flow
from mote.trackers.flow import entries, record
from mote.trackers.flow.consensus import CHANGED, LACKING
from mote.units import READING_HIGH
from moteflow.trackers.flow import unit_draws


def draws_of(rng):
    """The count, u and v for a kernel, and both as a float matrix."""
    count = int(rng.choice([8, 16, 50, 63, 64, 200]))
    draws = unit_draws(count, 4)[:, :2]
    return count, *(halves(column + 32768) for column in draws.T), draws / 4096


def gaussian_of(rng):
    factor = np.tril(pick(rng, -(2**22), 2**22, 25).reshape(5, 5))
    np.fill_diagonal(factor, pick(rng, 1, 2**22, 5))
    mean = pick(rng, 0, STATE_TOP, 5)
    return ints([*mean, *factor[np.tril_indices(5)]]), mean, factor


def work_with_a_map(rng):
    """A map that readings could have made: one that widens the cloud in no direction."""
    matrix = np.tril(rng.uniform([0, 0], 1, (2, 2)) ** 2) * [[1, 1], [rng.choice([-1, 1]), 1]]
    matrix = np.trunc(16384 * matrix / max(np.linalg.norm(matrix, 2), 1))
    matrix = 16384 * np.eye(2) if rng.random() < 0.3 else matrix + np.diag(np.diag(matrix) == 0)
    shift, work = pick(rng, -32767, 32767, 2), ints(flow.NEW_WORK)
    work[flow.UU :] = ints([*matrix[np.tril_indices(2)], *shift])
    return work, matrix / 16384, shift / 4096


@twin(flow.place, "state, or 2^-13 of the largest entry if more", "any Gaussian", bound=2)
def place(run, rng):
    (count, us, vs, draws), (gaussian, mean, factor) = draws_of(rng), gaussian_of(rng)
    state = ints([0] * 2 * count)
    run(count, state, us, vs, gaussian, ints(flow.NEW_WORK))
    wanted = np.clip(mean[:2] + draws @ factor[:2, :2].T, 0, STATE_TOP)
    return error(state, wanted.T) / max(1, 2 * np.abs(factor[:2, :2]).max() / 2**14)


@twin(
    flow.regress,
    "level, slopes and spreads, in 2^-12 of the readings' span or in readings if more",
    "readings [0, 2^26]",
    bound=1,
)
def regress(run, rng):
    (count, us, vs, draws), work = draws_of(rng), ints(flow.NEW_WORK)
    bumps = rng.standard_normal(count) * pick(rng, 0, 2**25) * rng.choice([0, 1])
    values = pick(rng, 0, 2**26) + draws @ pick(rng, -(2**24), 2**24, 2) + bumps
    values = np.clip(np.round(values), 0, 2**26)
    variance = run(count, ints(values), us, vs, work)
    design = np.c_[np.ones(count), draws]
    plane = np.linalg.lstsq(design, values, rcond=None)[0]
    unit, last_place = 2.0 ** (work[flow.SCALE] - 2), max(1, np.ptp(values) / 2**12)
    got = [work[flow.LEVEL], unit * work[flow.SLOPE_U], unit * work[flow.SLOPE_V]]
    # The misfit is a difference of variances, so it is measured as one.
    misfit = unit**2 * work[flow.MISFIT] - np.var(values - design @ plane)
    errors = [*(got - plane), unit * variance**0.5 - values.std(), misfit / (2 * values.std() + 1)]
    return np.abs(errors).max() / last_place


@twin(
    flow.bend,
    "the Kalman update of the map's Gaussian: factor in 2^-12, mean in 2^-8 of the cloud's spread",
    "any fit and map, noise [2^8, 2^26]",
    bound=5,
    cases=600,
)
def bend(run, rng):
    work, matrix, shift = work_with_a_map(rng)
    slopes = pick(rng, -11585, 11585, 2)
    misfit = pick(rng, 0, 2**28 - int(slopes @ slopes))
    level, scale, noise = pick(rng, 0, 2**26), pick(rng, 0, 14), pick(rng, 2**8, 2**26)
    work[flow.LEVEL : flow.UU] = ints([level, scale, *slopes, misfit])
    slopes, misfit = slopes * 2.0 ** (scale - 2), misfit * 4.0 ** (scale - 2)
    variance = noise**2 + misfit + slopes @ slopes / 128**2
    cross = matrix @ matrix.T @ slopes
    spread = np.sqrt(slopes @ cross + variance)
    reading = level + slopes @ shift + spread * rng.choice([1, 3, 1e4]) * rng.standard_normal()
    reading = int(np.clip(reading, 0, 2**26))
    run(work, reading, noise)
    surprise = np.clip((reading - level - slopes @ shift) / spread, -8, 8)
    mean = np.clip(shift + cross * surprise / spread, -8, 8)
    covariance = matrix @ matrix.T - np.outer(cross, cross) / spread**2
    factor = np.linalg.cholesky(covariance)[np.tril_indices(2)]
    if scale and slopes @ slopes + misfit < 4.0 ** (scale + 6):
        return 0  # regress never scales down so narrow a fit; it only must not overflow
    return max(
        error(work[flow.UU : flow.SHIFT_U], 16384 * factor) / 4,
        error(work[flow.SHIFT_U :], 4096 * mean) / 16,
    )


@twin(flow.carry, "state", "any Gaussian and map", bound=0.55)
def carry(run, rng):
    (work, matrix, shift), (gaussian, mean, factor) = work_with_a_map(rng), gaussian_of(rng)
    states = pick(rng, 2, 5)
    run(gaussian, work, states)
    mean, factor = mean.astype(float), factor.astype(float)
    mean[:states] = np.clip(mean + factor[:, :2] @ shift, 0, STATE_TOP)[:states]
    factor[:states, :2] = np.clip(factor[:states, :2] @ matrix, -(2**22), 2**22)
    np.fill_diagonal(factor, np.maximum(np.diag(factor), 1))
    assert gaussian[5] > 0 and gaussian[7] > 0 and work == ints(flow.NEW_WORK)
    return error(gaussian, [*mean, *factor[np.tril_indices(5)]])


@twin(flow.gather_headings, "heading", "any states", bound=0, cases=50)
def gather_headings(run, rng):
    before = pick(rng, 0, STATE_TOP, 16)
    state = ints([7, *before])
    run(16, state, 1)
    apart = (before - before[0] + 2**17) % 2**18 - 2**17
    return error(state, [7, *(2**21 + before[0] % 2**18 + apart)])


@twin(checksum.checksum, "a polynomial modulo 16371·2^15 - 1", "any bytes", bound=0, cases=50)
def bytes_checksum(run, rng):
    data, wanted = bytearray(rng.bytes(pick(rng, 0, 80))), pick(rng, 0, 2**30 - 1)
    got = run(len(data), data, wanted)
    for byte in reversed(data):
        wanted = wanted * 16371 + byte + 1
    return (got - wanted) % (16371 * 2**15 - 1)


@twin(record.compare, "the order of two records", "any bytes", bound=0, cases=50)
def compare(run, rng):
    ours, same = rng.bytes(12), pick(rng, 0, 12)
    theirs = ours[:same] + rng.bytes(12 - same)
    got = run(bytearray(b"ab" + theirs + b"c"), 2, bytearray(ours), 12)
    return error(np.sign(got), (theirs > ours) - (theirs < ours))


@twin(record.put_trace, "the trace's root, in 2^-12 of itself", "any Gaussian", bound=2)
def put_trace(run, rng):
    (gaussian, _, factor), rows, out = gaussian_of(rng), int(rng.choice([2, 4])), bytearray(5)
    assert run(out, 1, gaussian, rows) == len(out)
    assert out[2] >= 128  # or the bytes would not sort as the traces do
    trace = int.from_bytes(out[2:], "big") * 2.0 ** (out[1] - 23)
    return 2**12 * error(trace**0.5 / np.linalg.norm(factor[:rows]), 1)


def frame_of(pairs):
    """Two other bytes, then an entry for each key and reading."""
    fields = (key.to_bytes(3, "little") + value.to_bytes(4, "little") for key, value in pairs)
    return bytearray(2) + b"".join(fields)


@twin(entries.are_valid, "yes or no", "any entries", bound=0)
def are_valid(run, rng):
    count = pick(rng, 0, 3)
    keys = (pick(rng, 0, 255, count) << 16 | rng.choice([0, 299, 300], count)).tolist()
    readings = rng.choice([0, 77777, READING_HIGH, READING_HIGH + 1], count).tolist()
    frame = frame_of(zip(keys, readings))
    named = all(key % 2**16 < 300 for key in keys)
    wanted = named and keys == sorted(set(keys)) and max(readings, default=0) <= READING_HIGH
    return error(run(frame, 2, len(frame), 300), wanted)


@twin(entries.merge, "the least keys, each with its least reading", "any lists", bound=0, cases=600)
def merge(run, rng):
    room, values = pick(rng, 1, 5), pick(rng, 0, READING_HIGH, 2)
    keys = rng.choice(2**24, room + 1, replace=False)

    def some_list():
        chosen = sorted(rng.choice(keys, pick(rng, 0, room), replace=False).tolist())
        return [(key, int(rng.choice(values))) for key in chosen]

    ours, theirs = some_list(), some_list()
    wanted = sorted(dict(sorted(ours + theirs, reverse=True)).items())[:room]
    held = [ints(column) for column in zip(*(ours + [(0, 0)] * room)[:room])]
    frame = frame_of(theirs)
    got = run(frame, 2, len(frame), *held, len(ours), room)
    assert list(zip(*held))[: len(wanted)] == wanted
    return error(got, 4 * len(wanted) + CHANGED * (wanted != ours) + LACKING * (wanted != theirs))
