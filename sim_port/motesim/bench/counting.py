"""Prints what a node executes in each step of its tape. For CPython with the RV32 emulator.

Arguments: the tape, and the first step to count.
"""

import json
import sys
from collections import Counter
from collections.abc import Callable
from types import FrameType
from typing import Any

import mote
from motesim.bench.code_sizes import code_sizes
from motesim.bench.player import Player
from motesim.stages import PER_BYTECODE, wrap_methods, wrap_stages
from motesim.viper import routed
from motesim.viper.chip import Chip


class _Bytecodes:
    """Counts the firmware's bytecodes as CPython has them, which MicroPython's roughly match."""

    def __init__(self) -> None:
        self.count = 0
        self._folder = mote.__path__[0]

    def on_call(self, frame: FrameType, event: str, _: Any) -> Any:
        if not frame.f_code.co_filename.startswith(self._folder):
            return None
        frame.f_trace_lines, frame.f_trace_opcodes = False, True
        return self._on_opcode

    def _on_opcode(self, frame: FrameType, event: str, _: Any) -> Any:
        self.count += event == "opcode"
        return self._on_opcode


def _untraced(runner: Any) -> Any:
    def call(*arguments: Any) -> Any:
        tracer = sys.gettrace()
        sys.settrace(None)
        try:
            return runner(*arguments)
        finally:
            sys.settrace(tracer)

    return call


class _Stages:
    """Adds up the calls and the instructions of each stage, less those of the stages in it."""

    def __init__(self, chip: Chip, bytecodes: _Bytecodes) -> None:
        self.calls: Counter[str] = Counter()
        self.instructions: Counter[str] = Counter()
        self._chip, self._bytecodes = chip, bytecodes

    def wrap(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            before = self.unclaimed()
            result = method(*arguments)
            self.calls[name] += 1
            self.instructions[name] += self.unclaimed() - before
            return result

        return counted

    def wrap_frame(self, name: str, method: Callable[..., Any]) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            self.calls["frame"] += 1
            return method(*arguments)

        return counted

    def unclaimed(self) -> int:
        done = self._chip.instructions.total() + PER_BYTECODE * self._bytecodes.count
        return done - self.instructions.total()


def main(arguments: list[str]) -> None:
    player, first, chip, steps = Player(arguments[0]), int(arguments[1]), Chip(counting=True), []
    bytecodes = _Bytecodes()
    stages = _Stages(chip, bytecodes)
    wrap_stages(player.tracker, player.levelled, stages.wrap)
    player.boot()
    for step in player.steps[:first]:
        player.play(step)
    stages.calls.clear()
    wrap_methods(("Seal.sign", "Seal.verify"), stages.wrap_frame)
    sys._getframe().f_trace_opcodes = True  # or Python 3.12 gives no opcode events at all
    with routed(lambda kernel: _untraced(chip.runner(kernel))):
        for step in player.steps[first:]:
            kernels, bytecodes_before = Counter(chip.instructions), bytecodes.count
            sys.settrace(bytecodes.on_call)
            player.play(step)
            sys.settrace(None)
            kernels = chip.instructions - kernels
            steps.append({"kernels": kernels, "bytecodes": bytecodes.count - bytecodes_before})
    player.check()
    spent = stages.instructions + Counter(frame=stages.unclaimed())
    per_call = {name: spent[name] // calls for name, calls in stages.calls.items()}
    print(json.dumps({"steps": steps, "stages": per_call} | code_sizes()))
