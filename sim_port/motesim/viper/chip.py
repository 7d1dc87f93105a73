"""Runs kernels in unicorn, as the very machine code that ships to an ESP32-C3.

Each array is copied to the end of a window of its own, far from all others. Past its end nothing
is mapped, and before its start the window is watched, so every stray access is an error.
"""

import functools
import struct
from collections import Counter
from typing import Any

import unicorn
from unicorn import riscv_const as riscv

from motesim.viper import tally
from motesim.viper.catalog import Function, Kernel, KernelError
from motesim.viper.mpy import machine_code

_CODE, _CODE_BYTES = 0x0100_0000, 1 << 20
_DATA, _DATA_BYTES = 0x0300_0000, 1 << 14  # the runtime's tables, then the stack
_FUNCTION, _CONTEXT, _OBJECTS, _TABLE, _ARGUMENTS = (_DATA + 0x200 * i for i in range(5))
_WINDOWS, _WINDOW_BYTES, _WINDOW_STRIDE = 0x1000_0000, 1 << 20, 0x0533_7000
_REGISTERS = [getattr(riscv, f"UC_RISCV_REG_{name}") for name in "A0 A1 A2 A3 SP RA".split()]
_TALLY = riscv.UC_RISCV_REG_X0 + tally.REGISTER

# What a leaf kernel calls in MicroPython's function table, as instruction words. The conversions
# to and from objects (3, 4) are the identity here; 46 and 47 are // and %, which round down.
_RETURN, _BREAK = 0x00008067, 0x00100073
_NONZERO = (0x00059463, _BREAK)  # bnez a1, +8
_HELPERS = {
    3: (_RETURN,),
    4: (_RETURN,),
    46: (
        *_NONZERO,
        0x02B562B3,  # rem t0, a0, a1
        0x02B54533,  # div a0, a0, a1
        0x00028863,  # beqz t0, done
        0x00B2C2B3,  # xor t0, t0, a1
        0x41F2D293,  # srai t0, t0, 31
        0x00550533,  # add a0, a0, t0
        _RETURN,
    ),
    47: (
        *_NONZERO,
        0x02B56533,  # rem a0, a0, a1
        0x00050863,  # beqz a0, done
        0x00B542B3,  # xor t0, a0, a1
        0x0002D463,  # bgez t0, done
        0x00B50533,  # add a0, a0, a1
        _RETURN,
    ),
}


class Chip:
    """With `counting`, `instructions` adds up by kernel name."""

    def __init__(self, counting: bool = False) -> None:
        self.instructions: Counter[str] = Counter()
        self._counting = counting
        self._cpu = cpu = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
        cpu.mem_map(_CODE, _CODE_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC)
        cpu.mem_map(_DATA, _DATA_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
        self._free = _CODE
        self._exit = self._load(_words(_BREAK))
        self._watches: list[tuple[int, int | None]] = []  # per window: array size, hook
        self._strays: list[int] = []
        self.runner = functools.cache(self._runner)
        cpu.mem_write(_FUNCTION + 4, _words(_CONTEXT))
        cpu.mem_write(_CONTEXT + 12, _words(_OBJECTS))
        cpu.mem_write(_OBJECTS, _words(*[_TABLE] * 128))
        for entry, code in _HELPERS.items():
            cpu.mem_write(_TABLE + 4 * entry, _words(self._load(_words(*code))))

    def _runner(self, kernel: Kernel) -> Function:
        entry = self._load(machine_code(kernel.path, "rv32imc")[kernel.tree.name])
        return functools.partial(self._call, kernel, entry)

    def _load(self, code: bytes) -> int:
        address, code = self._free, tally.tallying(code) if self._counting else code
        self._cpu.mem_write(address, code)
        self._free += (len(code) + 19) & -16
        return address

    def _call(self, kernel: Kernel, entry: int, *arguments: Any) -> int | None:
        kernel.check_arguments(arguments)
        cpu = self._cpu
        arrays = {id(a): memoryview(a).cast("B") for a in arguments if not isinstance(a, int)}
        places = {key: self._place(i, bytes(view)) for i, (key, view) in enumerate(arrays.items())}
        words = [a if isinstance(a, int) else places[id(a)] for a in arguments]
        cpu.mem_write(_ARGUMENTS, _words(*words))
        values = (_FUNCTION, len(arguments), 0, _ARGUMENTS, _DATA + _DATA_BYTES, self._exit)
        for register, value in zip(_REGISTERS, values):
            cpu.reg_write(register, value)
        self._execute(kernel, entry)
        # All are compared before any is written, since views may overlap.
        after = [(view, cpu.mem_read(places[key], len(view))) for key, view in arrays.items()]
        for view, content in [pair for pair in after if pair[1] != pair[0].tobytes()]:
            if view.readonly:
                raise KernelError(f"{kernel.name} wrote to a constant")
            view[:] = content
        if kernel.tree.returns is None:
            return None
        return (cpu.reg_read(riscv.UC_RISCV_REG_A0) ^ 1 << 31) - (1 << 31)

    def _execute(self, kernel: Kernel, entry: int) -> None:
        self._strays.clear()
        self._cpu.reg_write(_TALLY, 0)
        try:
            self._cpu.emu_start(entry, self._exit)
        except unicorn.UcError as error:
            if error.errno not in (unicorn.UC_ERR_READ_UNMAPPED, unicorn.UC_ERR_WRITE_UNMAPPED):
                problem = f"divided by zero, or called into the interpreter ({error})"
                raise KernelError(f"{kernel.name} {problem}") from None
            self._strays.append(0)
        if self._strays:
            raise KernelError(f"{kernel.name} reached outside the arrays that it was given")
        if self._counting:
            self.instructions[kernel.name] += self._cpu.reg_read(_TALLY)

    def _place(self, window: int, content: bytes) -> int:
        cpu, base = self._cpu, _WINDOWS + window * _WINDOW_STRIDE
        start = base + _WINDOW_BYTES - len(content)
        if window == len(self._watches):
            cpu.mem_map(base, _WINDOW_BYTES, unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE)
            self._watches.append((-1, None))
        size, hook = self._watches[window]
        if size != len(content):
            if hook is not None:
                cpu.hook_del(hook)
            accesses = unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE
            hook = cpu.hook_add(accesses, self._on_stray, begin=base, end=start - 1)
            self._watches[window] = len(content), hook
        cpu.mem_write(start, content)
        return start

    def _on_stray(self, cpu: unicorn.Uc, access: int, address: int, *_: Any) -> None:
        self._strays.append(address)
        cpu.emu_stop()


def _words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}I", *(value & 0xFFFFFFFF for value in values))
