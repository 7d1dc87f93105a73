"""The host's side: starts qemu, hands it each call, and tells from its end what went wrong.

qemu can guard only whole pages, so each call runs twice: with the arrays at the ends of their
windows, and at the starts. An access past either end of an array then stops one of the runs.
"""

import contextlib
import mmap
import os
import resource
import signal
import subprocess
import weakref

from motesim.launch.cpython import QEMU
from motesim.viper import emulator
from motesim.viper.catalog import Kernel, KernelError
from motesim.viper.emulator import WINDOWS, Emulator, at_window_ends, words
from motesim.viper.xtensa import guest

_MEMORY_BYTES = WINDOWS[-1] + emulator.WINDOW_BYTES  # only what is touched takes room
_PROBLEMS: dict[int, str] = {
    signal.SIGSEGV: emulator.STRAY,
    signal.SIGBUS: "made a misaligned access",
    signal.SIGFPE: "divided by zero",
    signal.SIGILL: "called into the interpreter, or has an illegal instruction",
}


class _Qemu:
    """One process. It ends with `stop`, with this object, or with the thread that started it."""

    def __init__(self, file: int) -> None:
        pipe = subprocess.PIPE
        self._process = process = subprocess.Popen(
            [QEMU, "-cpu", "dc233c", f"/proc/self/fd/{file}"],
            bufsize=0,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            pass_fds=[file],
        )
        self.stop = weakref.finalize(self, _end, process)
        assert process.stdin and process.stdout
        self._requests, self._answers = process.stdin, process.stdout
        if not self._answers.read(1):
            raise self._failure()
        resource.prlimit(process.pid, resource.RLIMIT_CORE, (0, 0))  # qemu writes the guest's core

    def take_turn(self, kernel: Kernel) -> None:
        with contextlib.suppress(BrokenPipeError):  # the missing answer tells of it
            self._requests.write(b".")
        if not self._answers.read(1):
            if problem := _PROBLEMS.get(-self._process.wait()):
                raise KernelError(f"{kernel.name} {problem}")
            raise self._failure()

    def _failure(self) -> OSError:
        said = self._process.communicate()[1].decode(errors="replace").strip()
        return OSError(f"{QEMU} ended with status {self._process.returncode}. {said}".strip())


def _end(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()


class XtensaChip(Emulator):
    """qemu starts at the first call, and again after each call that failed."""

    architecture = "xtensawin"

    def __init__(self) -> None:
        self._file = os.memfd_create("moteflow-xtensa")
        weakref.finalize(self, os.close, self._file)
        os.ftruncate(self._file, _MEMORY_BYTES)
        self._memory = mmap.mmap(self._file, _MEMORY_BYTES)
        self._write(0, guest.executable(self._file))  # the file is the program too
        self._qemu: _Qemu | None = None
        super().__init__(guest.HELPERS)

    def _read(self, address: int, size: int) -> bytes:
        return self._memory[address : address + size]

    def _write(self, address: int, content: bytes) -> None:
        self._memory[address : address + len(content)] = content

    def _layouts(self, sizes: list[int]) -> list[list[int]]:
        return [at_window_ends(sizes), WINDOWS[: len(sizes)]]

    def _execute(self, kernel: Kernel, entry: int, count: int) -> int:
        self._write(guest.REQUEST, words(entry, count))
        self._qemu = self._qemu or _Qemu(self._file)
        try:
            self._qemu.take_turn(kernel)
        except BaseException:  # also after an interrupt, when its late answer would mislead
            self._qemu.stop()
            self._qemu = None
            raise
        return int.from_bytes(self._read(guest.RESULT, 4), "little")
