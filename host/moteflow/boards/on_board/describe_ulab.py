"""Tells what this board's ulab has, by cable and by air, for ulab_check.py to judge."""

if False:  # types only
    from typing import Any


def describe_ulab(write: "Any") -> None:
    """Raises ImportError if there is none."""
    ulab = __import__("ulab")
    write(ulab.__version__)
    write_names(write, ulab, " ")
    try:
        ulab.numpy.exp(ulab.numpy.zeros(1), out=ulab.numpy.zeros(1))
        write(" out=")
    except (AttributeError, TypeError):
        pass


def write_names(write: "Any", holder: "Any", prefix: str) -> None:
    for name in dir(holder):
        write(prefix + name)
        if name == "ndarray" or type(getattr(holder, name)).__name__ == "module":
            write_names(write, getattr(holder, name), prefix + name + ".")
