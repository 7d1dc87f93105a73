"""What the sensor laws share: offsets from a sensor, cut down to fit 32-bit products."""

if False:  # types only
    from array import array


def offset_shift(box: "array[int]", x: int, y: int, height: int) -> int:
    """How many bits the offsets to a box must lose for their sum to be below 2^15."""
    farthest = max(x - box[0], box[1] - x) + max(y - box[2], box[3] - y) + height
    shift = 0
    while farthest >> shift > 32760:
        shift += 1
    return shift
