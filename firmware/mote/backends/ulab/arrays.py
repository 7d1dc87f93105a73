"""What ulab lacks, or does only with garbage. Each function changes its first argument."""

from array import array

from ulab import numpy as np

# ulab's dtype is the typecode of its floats, whichever width the build gives them.
_numbers: "array[float]" = array(chr(np.float), (0, 0))
_scalar = np.frombuffer(_numbers, count=1)
_per_row = np.frombuffer(_numbers).reshape((2, 1))


def scalar(value: float) -> "np.ndarray":
    """A number as an operand, for which ulab would build an array. It lasts until the next."""
    _numbers[0] = value
    return _scalar


def per_row(upper: float, lower: float) -> "np.ndarray":
    """As `scalar`, with a number for each of two rows."""
    _numbers[0], _numbers[1] = upper, lower
    return _per_row


def copy(out: "np.ndarray", values: "np.ndarray") -> None:
    """out[:] = values, for dense float arrays of one size. tobytes() shares their memory."""
    out.tobytes()[:] = values.tobytes()


def difference(out: "np.ndarray", values: "np.ndarray", number: float) -> None:
    """out[:] = values - number"""
    copy(out, values)
    out -= scalar(number)


def add_scaled(out: "np.ndarray", values: "np.ndarray", gain: float, spare: "np.ndarray") -> None:
    """out += values * gain"""
    copy(spare, values)
    spare *= scalar(gain)
    out += spare


def clamp(values: "np.ndarray", low: float, high: float) -> None:
    if np.min(values) < low:
        values[values < scalar(low)] = _scalar
    if np.max(values) > high:
        values[values > scalar(high)] = _scalar


def accumulate(values: "np.ndarray") -> None:
    """Running sums. Unlike numpy, ulab adds overlapping views one element after another."""
    later = values[1:]
    later += values[:-1]


def wrap(values: "np.ndarray", lowest: float, period: float, spare: "np.ndarray") -> None:
    """Move each value by whole periods into [lowest, lowest + period)."""
    difference(spare, values, lowest)
    spare /= scalar(period)
    np.floor(spare, out=spare)
    spare *= scalar(period)
    values -= spare
