"""Prints what a node does in each step of its tape: its operations by kind, and by stage.

For CPython with the RV32 emulator. moteflow.bench.prices says what each operation costs a chip.
Arguments: the tape, the first step to count, and the stages.
"""

import dis
import functools
import hashlib
import json
import sys
from collections import Counter, defaultdict
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from motesim.bench.player import Player
from motesim.stages import FRAME, wrap_methods, wrap_stages
from motesim.viper import Kernel, routed
from motesim.viper.chip import Chip

# By the start of their names: the kinds of CPython's bytecodes. The first has no counterpart in
# MicroPython, and all that are not listed are "plain".
_KINDS = {
    "": "RESUME PRECALL PUSH_NULL KW_NAMES NOP EXTENDED_ARG COPY_FREE MAKE_CELL TO_BOOL NOT_TAKEN",
    "attribute": "LOAD_ATTR STORE_ATTR",
    "method": "LOAD_METHOD",
    "item": "BINARY_SUBSCR STORE_SUBSCR UNPACK_SEQUENCE FOR_ITER",
    "slice": "BUILD_SLICE BINARY_SLICE STORE_SLICE",
    "object": "BUILD_ MAKE_FUNCTION",
    "operator": "BINARY_OP UNARY_NEGATIVE UNARY_INVERT",
    "comparison": "COMPARE_OP CONTAINS_OP",
    "call": "CALL",
    "global": "LOAD_GLOBAL",
}
_BYTECODES = (*_KINDS, "plain", "builtin", "arithmetic", "float arithmetic", "float power")
_SHA_BLOCK = 64
_SHA_PADDING = 9
_HASHES_IN_HOLES = 6  # a step's first few find room at once, and the others search the heap
_NOT_ON_A_BOARD = {"motesim", "ulab", "unicorn", *sys.stdlib_module_names}


def _kind(instruction: dis.Instruction, scope: dict[str, Any]) -> str:
    name = instruction.opname
    kind = next((k for k, names in _KINDS.items() if name.startswith((*names.split(),))), "plain")
    if kind == "attribute" and "self" in instruction.argrepr.replace("|", " ").split():
        return "method"  # from Python 3.12 on
    if kind == "global" and instruction.argval not in scope:
        return "builtin"
    if kind == "global" and instruction.argval[0] == "_" and type(scope[instruction.argval]) is int:
        return "plain"  # a const(), which the compiler has put in its place
    return kind


def _in_floats(line: list[dis.Instruction], frame: FrameType) -> bool:
    """A tracer cannot see an operator's operands, so it goes by what its line has named so far."""
    scope = frame.f_globals | getattr(frame.f_locals.get("self"), "__dict__", {}) | frame.f_locals
    loads = [i.argval for i in line if i.opname.startswith("LOAD_") and i.opname != "LOAD_METHOD"]
    values = [scope.get(value) if isinstance(value, str) else value for value in loads]
    return float in map(type, values) or any(i.argrepr in ("/", "/=") for i in line)


class Meter:
    """Adds each operation to `tally`, that of the innermost stage that is running."""

    def __init__(self) -> None:
        self.chip = Chip(counting=True)
        self.calls: Counter[str] = Counter()
        self.tallies: dict[str, Counter[str]] = defaultdict(Counter)
        self.tally = self.tallies[FRAME]
        self._last = ""  # the kind of the bytecode that is running
        self._tracers: dict[CodeType, Callable[..., Any] | None] = {}

    def count(self, action: Callable[[], None]) -> dict[str, Any]:
        self.calls, self.tallies = Counter(), defaultdict(Counter)
        self.tally, self.chip.instructions = self.tallies[FRAME], Counter()
        sys._getframe().f_trace_opcodes = True  # or Python 3.12 gives no opcode events at all
        sys.settrace(self._on_call)
        action()
        sys.settrace(None)
        tallies = self.tallies.values()
        return {
            "calls": self.calls,
            "stages": self.tallies,
            "kernels": self.chip.instructions,
            "bytecodes": sum(tally[kind] for tally in tallies for kind in _BYTECODES),
        }

    def stage(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            outer, self.tally = self.tally, self.tallies[name]
            self.calls[name] += 1
            result = method(*arguments)
            self.tally = outer
            return result

        return counted

    def seal(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            self.calls[FRAME] += 1
            return method(*arguments)

        return counted

    def kernel(self, kernel: Kernel) -> Callable[..., Any]:
        runner = _untraced(self.chip.runner, kernel)

        def counted(*arguments: Any) -> Any:
            before = self.chip.instructions[kernel.name]
            result = _untraced(runner, *arguments)
            self.tally["kernel instruction"] += self.chip.instructions[kernel.name] - before
            self.tally["kernel call"] += 1
            self.tally["kernel argument"] += len(arguments)
            return result

        return counted

    def add_in_place_of_last(self, operations: Counter[str]) -> None:
        """For a bytecode that turned out to be a call into ulab."""
        if self._last:
            self.tally[self._last] -= 1
        self.tally.update(operations)
        self._last = ""

    def _on_call(self, frame: FrameType, event: str, _: Any) -> Any:
        if frame.f_code not in self._tracers:
            self._tracers[frame.f_code] = self._tracer(frame)
        tracer = self._tracers[frame.f_code]
        if tracer:
            frame.f_trace_lines, frame.f_trace_opcodes = False, True
            self.tally["property" if self._last == "attribute" else "function"] += 1
            # A method is first sought among all of its object's attributes.
            self.tally["miss"] += len(getattr(frame.f_locals.get("self"), "__dict__", ()))
        return tracer

    def _tracer(self, frame: FrameType) -> Callable[..., Any] | None:
        """The player is counted too, in place of the radio's driver."""
        module = frame.f_globals["__name__"]
        if module != Player.__module__ and module.partition(".")[0] in _NOT_ON_A_BOARD:
            return None
        code = {i.offset: i for i in dis.get_instructions(frame.f_code)}
        kinds = {offset: _kind(i, frame.f_globals) for offset, i in code.items()}
        lines = {at: n for start, end, n in frame.f_code.co_lines() for at in range(start, end)}

        def operator(frame: FrameType) -> str:
            at = frame.f_lasti
            if not _in_floats([code[i] for i in code if i <= at and lines[i] == lines[at]], frame):
                return "arithmetic"
            return "float power" if code[at].argrepr == "**" else "float arithmetic"

        def on_event(frame: FrameType, event: str, _: Any) -> Any:
            if event == "opcode" and (kind := kinds[frame.f_lasti]):
                if kind == "operator":
                    kind = kinds[frame.f_lasti] = operator(frame)
                self._last = kind
                self.tally[kind] += 1
            return on_event

        return on_event


def _untraced(function: Callable[..., Any], *arguments: Any) -> Any:
    tracer = sys.gettrace()
    sys.settrace(None)
    try:
        return function(*arguments)
    finally:
        sys.settrace(tracer)


class _Sha256:
    def __init__(self, meter: Meter, data: bytes = b"") -> None:
        self._meter, self._hash, self._length = meter, hashlib.new("sha256", data), len(data)

    def update(self, data: bytes) -> None:
        self._hash.update(data)
        self._length += len(data)

    def digest(self) -> bytes:
        tally = self._meter.tally
        tally["hash"] += 1
        tally["hashed block"] += -(-(self._length + _SHA_PADDING) // _SHA_BLOCK)
        tally["search"] += tally["hash"] > _HASHES_IN_HOLES
        return self._hash.digest()


def main(arguments: list[str]) -> None:
    player, first, meter = Player(arguments[0]), int(arguments[1]), Meter()
    if player.backend == "ulab":
        from motesim.bench.ulab_calls import count_ulab_calls  # which brings numpy

        count_ulab_calls(meter.add_in_place_of_last)
    hashlib.sha256 = functools.partial(_Sha256, meter)  # type: ignore[assignment]
    wrap_stages(player.tracker, arguments[2:], meter.stage)
    player.boot()
    wrap_methods(("Seal.sign", "Seal.verify"), meter.seal)
    with routed(meter.kernel):
        for step in player.steps[:first]:
            player.play(step)
        steps = [meter.count(functools.partial(player.play, s)) for s in player.steps[first:]]
    player.check()
    print(json.dumps({"steps": steps}))
