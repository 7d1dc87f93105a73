"""Viper kernels. docs/fixed-point.md has their formats and the rules that keep them portable.

Particles are rows of one array: `start` is where a state's row begins, and `count` its length.
Only a kernel's first two arguments live in registers. Where the first is called `reg`, it brings
in a count and then holds one working value after another; a comment names each. That is kept
only where plain names would take 8 to 25% more RV32 instructions.
A sum is quickest with its longest term first, so hot loops write `a = b * c + a`, not `a += b * c`.
Viper does not take `-> None`, so a kernel without a result has no return annotation.
"""
