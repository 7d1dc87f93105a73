"""Written by tools/make_vectors.py."""

# fmt: off
MADE_FOR_KERNELS = 1
NAMES = (
    "kernel_disc",
    "kernel_nearest",
    "kernel_random",
    "kernel_rows",
    "tracker_quantized",
)
