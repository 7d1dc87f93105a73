"""Calls into ulab and the backend, with JSON in and out. Runs on CPython and on MicroPython."""

import json
from array import array

from ulab import numpy as np
from ulab import scipy

from mote.backends import part
from mote.backends.ulab.cells import weigh_cell
from mote.backends.ulab.cloud import Cloud
from mote.filter.belief import Belief
from mote.units import SIGMA, new_gaussian, zeros


def main(arguments):
    with open(arguments[1]) as file:
        calls = json.load(file)
    for call in calls:
        print(json.dumps(globals()[arguments[0]](*call)))


def snippet(code):
    names = {"np": np, "scipy": scipy, "array": array, "a": np.array([3, 1, 2])}
    names["m"] = np.array([[4, 2, 0], [2, 5, 1]])
    try:
        exec(code, names)
    except Exception as error:
        return type(error).__name__
    return _plain(names["r"])


def _plain(value):
    if isinstance(value, np.ndarray):
        kind = "float" if value.dtype == np.float else chr(value.dtype)
        return [kind, [_plain(item) for item in value]]
    if isinstance(value, (tuple, list)):
        return [_plain(item) for item in value]
    return "%.4g" % value if isinstance(value, float) else value


def _load(cloud, rows):
    for row, values in zip(cloud.rows, rows):
        row[:] = np.array(values)
    return cloud


def _rows(cloud):
    return [[cloud.value(r, p) for p in range(cloud.count)] for r in range(cloud.row_count)]


def expect(config, rows):
    belief = Belief(config, len(rows[0]))
    out = _load(belief.cloud, rows).new_readings()
    belief.sensors.prepare()
    results = []
    for sensor in range(len(config["sensors"])):
        belief.sensors.expect(sensor, out)
        results.append(out.tolist())
    return results


def move(config, rows):
    belief = Belief(config, len(rows[0]))
    _load(belief.cloud, rows)
    belief.motion.step()
    return _rows(belief.cloud)


def reflect(values, low, high):
    cloud = _load(Cloud(len(values), 1), [values])
    cloud.reflect(0, low, high, 0, 0)
    return _rows(cloud)[0]


def obstacle_costs(config, rows):
    belief = Belief(config, len(rows[0]))
    _load(belief.cloud, rows)
    belief.avoid_obstacles()
    return belief.cloud.cost.tolist()


def weigh(method, expected, *arguments):
    cloud = Cloud(len(expected), 1)
    {"weigh_cell": weigh_cell, "weigh_reading": Cloud.weigh_reading}[method](
        cloud, np.array(expected), *arguments
    )
    cloud.normalize()
    return cloud.weights.tolist()


def weigh_by_table(expected, low, high, circle):
    """The costs, or None where the quantizer leaves the weighing undone."""
    cloud, entries, expected = Cloud(len(expected), 1), bytearray(len(expected)), np.array(expected)
    quantizer = part("ulab", "quantizer").Quantizer(cloud)
    cloud.measure(expected)
    quantizer.keep(expected, entries)
    expected[:] = 0.0  # the next sensor's readings take their place
    done = quantizer.weigh_quickly(expected, entries, low, high, circle, *cloud.span)
    return cloud.cost.tolist() if done else None


def summarize(rows, costs):
    cloud, gaussian = _load(Cloud(len(costs), len(rows)), rows), new_gaussian()
    cloud.cost[:] = np.array(costs)
    cloud.normalize()
    cloud.summarize(len(rows), gaussian)
    return list(gaussian)


def resample(costs, seed):
    count = len(costs)
    cloud = _load(Cloud(count, 2), [list(range(count)), list(range(7, count + 7))])
    cloud.seed(seed)
    cloud.cost[:] = np.array(costs)
    cloud.normalize()
    cloud.resample()
    return _rows(cloud)


def draws(count, seed):
    cloud = Cloud(count, 1)
    cloud.seed(seed)
    cloud.fill_evenly(0, 1000, 3000000)
    cloud.draw_noise()
    return cloud.draws.tolist(), _rows(cloud)[0]


def noise_from(draw):
    cloud = Cloud(4, 1)
    cloud.draw_uniform = lambda: None
    cloud.draws[:] = draw
    cloud.draw_noise()
    return bool(np.all(np.isfinite(cloud.draws)))


def digests():
    """Of a cloud, its twin, and the twin after each of several small changes."""
    cloud, twin = Cloud(9, 3), Cloud(9, 3)
    cloud.fill(2, 2000000)
    twin.fill(2, 2000000)
    found = [cloud.digest(0), twin.digest(0), twin.digest(1)]
    twin.rows[2][8] += 0.125
    found.append(twin.digest(0))
    twin.uniform()
    return found + [twin.digest(0)]


def train(expected, cells, readings):
    cloud, book, expected = Cloud(len(expected), 1), zeros("i", 2 * cells + 1), np.array(expected)
    quantizer = part("ulab", "quantizer").Quantizer(cloud)
    cloud.measure(expected)
    quantizer.train(expected, book, cells)
    indices = [quantizer.encode(book, cells, reading) for reading in readings]
    return list(book[1:cells]), list(book[cells + 1 :]), indices


def bootstrap(config, table):
    """The plain particle filter, on whichever backend the config names."""
    belief = Belief(config, config["particles"])
    expected, gaussians = belief.cloud.new_readings(), []
    for readings in table:
        belief.predict()
        for sensor, reading in enumerate(readings):
            belief.sensors.expect(sensor, expected)
            belief.cloud.weigh_reading(expected, reading, 0, 64 * SIGMA)
        belief.estimate(belief.motion.states)
        belief.cloud.resample()
        gaussians.append(list(belief.gaussian))
    return gaussians
