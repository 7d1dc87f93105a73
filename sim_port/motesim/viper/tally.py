"""Makes a copy of RV32 code that adds up its own instructions, in a register that viper leaves
alone. A hook in Python would give the same count, twenty times more slowly."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

REGISTER = 27  # s11
_BRANCH, _JAL, _JALR, _AUIPC = 0x63, 0x6F, 0x67, 0x17
# The bit of an offset that each bit of an instruction holds, from the instruction's top bit down.
_BRANCH_BITS = (12, 10, 9, 8, 7, 6, 5, *[0] * 13, 4, 3, 2, 1, 11)
_JAL_BITS = (20, *range(10, 0, -1), 11, *range(19, 11, -1))
_SHORT_BRANCH_BITS = (8, 4, 3, 0, 0, 0, 7, 6, 2, 1, 5)
_SHORT_JUMP_BITS = (11, 4, 9, 8, 10, 6, 7, 3, 2, 1, 5)


@dataclass(frozen=True)
class _Step:
    at: int
    code: bytes
    target: int | None = None
    condition: int = 0  # of a branch: its instruction, without an offset
    instructions: int = 1

    @property
    def leaves(self) -> bool:
        """Whether the next instruction may go unrun. A call comes back, so it does not leave."""
        return self.target is not None or self.code in (b"\x82\x80", b"\x67\x80\x00\x00")


def _offset(word: int, top: int, bits: tuple[int, ...]) -> int:
    value = sum((word >> top - i & 1) << bit for i, bit in enumerate(bits) if bit)
    return value - (value >> bits[0] << bits[0] + 1)


def _decode(code: bytes, at: int) -> _Step:
    word = int.from_bytes(code[at : at + 4], "little")
    if word & 3 != 3:
        kind = word & 0xE003
        if kind == 0xA001:  # c.j
            return _Step(at, code[at : at + 2], at + _offset(word, 12, _SHORT_JUMP_BITS))
        if kind in (0xC001, 0xE001):  # c.beqz, c.bnez
            condition = _BRANCH | (word >> 13 & 1) << 12 | (8 + (word >> 7 & 7)) << 15
            target = at + _offset(word, 12, _SHORT_BRANCH_BITS)
            return _Step(at, code[at : at + 2], target, condition)
        return _Step(at, code[at : at + 2])
    if word & 127 == _BRANCH:
        return _Step(at, code[at : at + 4], at + _offset(word, 31, _BRANCH_BITS), word & 0x1FFF07F)
    if word & 0xFFF == _JAL:
        return _Step(at, code[at : at + 4], at + _offset(word, 31, _JAL_BITS))
    if word & 127 == _AUIPC:
        high, low = struct.unpack_from("<ii", code, at)
        if low & 0xFFF != _JALR:
            raise ValueError("viper uses auipc only to jump")
        return _Step(at, code[at : at + 8], at + (high & -4096) + (low >> 20), instructions=2)
    return _Step(at, code[at : at + 4])


def _steps(code: bytes) -> Iterator[_Step]:
    at = 0
    while at < len(code):
        yield (step := _decode(code, at))
        at += len(step.code)


def _jump(offset: int) -> bytes:
    bits = sum((offset >> bit & 1) << 31 - i for i, bit in enumerate(_JAL_BITS))
    return struct.pack("<I", _JAL | bits)


def tallying(code: bytes) -> bytes:
    steps = list(_steps(code))
    starts = {0} | {s.target for s in steps} | {s.at + len(s.code) for s in steps if s.leaves}
    blocks: list[list[_Step]] = []
    for step in steps:
        if step.at in starts:
            blocks.append([])
        blocks[-1].append(step)
    copy, moved, jumps = bytearray(), {}, {}
    for block in blocks:
        moved[block[0].at] = len(copy)
        count = sum(step.instructions for step in block)
        copy += struct.pack("<I", count << 20 | REGISTER << 15 | REGISTER << 7 | 0x13)  # addi
        for step in block:
            if step.condition:  # the opposite branch, over a jump that reaches any distance
                copy += struct.pack("<I", step.condition ^ 1 << 12 | 4 << 8)
            if step.target is not None:
                jumps[len(copy)] = step.target
            copy += step.code if step.target is None else bytes(4)
    for at, target in jumps.items():
        copy[at : at + 4] = _jump(moved[target] - at)
    return bytes(copy)
