"""Viper kernels. docs/fixed-point.md has their formats. These rules keep them portable:

- No value beyond 32 bits, and shifts of 0 to 31: a chip wraps where a PC does not.
- Arguments, results and literals within ±2^30: larger ones are objects on the heap.
- No calls, and no globals but `const()`: they cost hundreds of instructions, and may allocate.
- No division by zero, or of a value near ±2^31: MicroPython's helper checks for neither.
- `0 - x` and `x ^ -1`, never `-x` or `~x`: before MicroPython 1.29 those overwrite `x`.
- Indices from 0 up, and a pointer as wide as its array's elements: viper checks neither.
- Nothing negative behind a `ptr8` or `ptr16`, and no store that truncates: loads ignore the sign.
- x86-64 loads a `ptr32` without its sign too. So follow the load of a negative word by
  `(v ^ m) - m`, with `m = (t[0] >> 1) + 1` and `t[0]` holding -1, or mask a small word first.

The tests run each kernel in a checking mode, which fails on a breach of any of them, and as RISC-V
and Xtensa code, where an access outside the arrays is an error.

Particles are rows of one array: `start` is where a state's row begins, and `count` its length.
Only a kernel's first two arguments live in registers. Where the first is called `reg`, it brings
in a count and then holds one working value after another; a comment names each. That is kept
only where plain names would take 8 to 25% more RV32 instructions.
A sum is quickest with its longest term first, so hot loops write `a = b * c + a`, not `a += b * c`.
Viper does not take `-> None`, so a kernel without a result has no return annotation.
"""
