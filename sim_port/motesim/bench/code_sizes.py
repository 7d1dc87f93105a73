"""Prints the size of the kernels that a node loads. For CPython; the argument is a tape."""

import json
from typing import Any

from motesim.bench.player import Player
from motesim.viper import all_kernels
from motesim.viper.mpy import (
    ARCHITECTURES,
    bytecode_in_place_of_kernels,
    compile_module,
    machine_code_bytes,
)


def code_sizes() -> dict[str, Any]:
    paths = {kernel.path for kernel in all_kernels(loaded_only=True)}
    native = {
        name: sum(machine_code_bytes(compile_module(path, name)) for path in paths)
        for name in ARCHITECTURES
    }
    plain = [code for path in paths for code in bytecode_in_place_of_kernels(path)]
    in_heap_blocks = sum(len(code) + 15 & -16 for code in plain)
    return {"native_bytes": native, "kernel_bytecode_bytes": in_heap_blocks}


def main(arguments: list[str]) -> None:
    Player(arguments[0]).boot()
    print(json.dumps(code_sizes()))
