"""Stages an update beside the running node, and swaps it in. moteflow.air.update leads.

What takes long is a job: a generator, of which one small piece runs per tick. Every operation may
be repeated, since its answer may have been lost.
"""

import json
import os
import sys
from binascii import hexlify
from hashlib import sha256
from struct import pack, unpack_from

import machine
from micropython import const

from mote.ticks import ticks_add, ticks_diff

if False:  # types only
    from collections.abc import Generator, Iterator
    from typing import Any

_STATE = const(1)
_TAKE_STOCK = const(2)
_READ = const(3)
_WRITE = const(4)
_UNPACK = const(5)
_RESULT = const(6)
_SWITCH = const(7)
_KEEP = const(8)
_GO_BACK = const(9)

_DONE = const(b"\0")
_BUSY = const(b"\2")
_FAILED = const(b"\3")

_PROBATION_MS = const(90000)  # without a word from the computer
_GIVEN_UP = const(9)  # as a count of starts, after which probation.py goes back
_BLOCK_BYTES = const(512)
_PAGE_BYTES = const(150)
_FOLDER = const(0x4000)


class Updater:
    def __init__(self, key: str, on_probation: bool, now_ms: int) -> None:
        self._key = key
        self._on_probation = on_probation
        self._began_ms = now_ms
        self._due_ms = ticks_add(now_ms, _PROBATION_MS)  # to go back, or to switch
        self._leaving = False  # at that time, whatever comes
        self._job: "Any" = None
        self._result = _FAILED
        self._pack: "Any" = None  # open while it comes in, since each closing costs a flash block
        self._written = 0
        self._staged = False

    def service(self, now_ms: int) -> bool:
        """True while the node must stay awake for it."""
        timed = self._on_probation or self._leaving
        if timed and ticks_diff(now_ms, self._due_ms) >= 0:
            self._restart()
        if self._job:
            try:
                next(self._job)
            except StopIteration:
                self._job = None
            except (OSError, ValueError, MemoryError) as error:
                self._job, self._result = None, _failure(error)
        return timed or bool(self._job)

    def obey(self, operation: int, arguments: bytes, now_ms: int) -> bytes:
        try:
            if operation == _STATE:
                if not self._leaving:
                    self._due_ms = ticks_add(now_ms, _PROBATION_MS)
                age_ms = ticks_diff(now_ms, self._began_ms)
                return _DONE + pack("<BBI", self._on_probation, _size("air/starts"), age_ms)
            if operation == _RESULT:
                return _BUSY if self._job else self._result
            if operation == _READ:
                with open("air/ulab" if arguments[4:] else "air/list", "rb") as file:
                    file.seek(unpack_from("<I", arguments)[0])
                    return _DONE + file.read(_PAGE_BYTES)
            self._change(operation, arguments, now_ms)
            return _DONE
        except (OSError, ValueError, MemoryError) as error:
            return _failure(error)

    def tidy(self) -> None:
        try:
            for _ in self._clear():
                pass
        except OSError:
            pass  # the next update tries again

    def _change(self, operation: int, arguments: bytes, now_ms: int) -> None:
        if operation == (_GO_BACK if self._on_probation else _SWITCH if self._staged else -1):
            self._leaving, self._due_ms = True, ticks_add(now_ms, unpack_from("<I", arguments)[0])
        elif operation == _KEEP and not self._leaving:
            if self._on_probation:
                os.rename("air/main", "main.py")
                self._on_probation = False
        elif self._on_probation or self._leaving:
            raise ValueError("it is in the middle of another update")
        elif operation == _TAKE_STOCK:
            if self._job:
                self._job.close()
            self._job = self._take_stock()
        elif operation == _WRITE and self._pack:
            if unpack_from("<I", arguments)[0] == self._written:
                self._written += self._pack.write(arguments[4:])
        elif operation == _UNPACK and self._written:
            if self._pack:
                self._close_pack()
                self._job = self._unpack(arguments)
        else:
            raise ValueError("out of turn")

    def _restart(self) -> None:
        if self._on_probation:
            with open("air/starts", "wb") as file:
                file.write(bytes(_GIVEN_UP))
            machine.reset()
        os.rename("update/finish", "main.py")
        with open("main.py") as file:
            source = file.read()
        exec(source, {"__name__": "__main__"})  # which saves a boot, and ends in a reset

    def _close_pack(self) -> None:
        file, self._pack = self._pack, None
        if file:
            file.close()

    def _clear(self) -> "Iterator[None]":
        self._staged, self._written = False, 0
        self._close_pack()
        for top in ("update", "air"):
            if top in os.listdir():
                for path, is_folder in _walk(top):
                    (os.rmdir if is_folder else os.remove)(path)
                    yield

    def _take_stock(self) -> "Iterator[None]":
        """Lists the node's files with their digests. The result says what the board is, and
        sums the list up, so that the computer seldom has to read it."""
        yield from self._clear()
        os.mkdir("air")
        total = sha256()
        with open("air/list", "wb") as listing:
            for path, is_folder in _walk("mote"):
                if not is_folder:
                    line = b"%s %s\n" % (path.encode(), (yield from _digest(path)))
                    listing.write(line)
                    total.update(line)
        digests = [hexlify(total.digest()[:8])]
        for path in ("main.py", "node.json"):
            digests.append((yield from _digest(path)))
        try:
            __import__("ulab")
            names: "Any" = {}
            with open("mote/describe_ulab.txt") as script, open("air/ulab", "w") as description:
                exec(script.read(), names)
                names["describe_ulab"](description.write)
            has_ulab = 2  # and a description of it
        except ImportError:
            has_ulab = 0
        about: "Any" = sys.implementation
        board = (about.version[:3], about._mpy, os.uname().machine[-40:], has_ulab)
        self._pack = open("air/pack", "wb")
        self._result = _DONE + b"".join(digests) + json.dumps(board).encode()

    def _unpack(self, wanted: bytes) -> "Iterator[None]":
        """For each file the pack has a line with its path, its digest and its parts."""
        if (yield from _digest("air/pack")) != wanted:
            raise ValueError("the update came incomplete")
        os.mkdir("update")
        os.mkdir("air/back")
        with open("air/pack", "rb") as pack_file:
            while line := pack_file.readline():
                path, digest, parts = json.loads(line)
                with open(path, "wb") as file:
                    for part in parts:
                        if part is None:
                            file.write(self._key.encode())
                        elif isinstance(part, int):  # so many bytes that follow in the pack
                            yield from _copy(pack_file, file.write, part)
                        else:
                            with open(part, "rb") as source:
                                yield from _copy(source, file.write, _size(part))
                if (yield from _digest(path)) != digest.encode():
                    raise ValueError(path + " was written wrongly")
        self._staged, self._result = True, _DONE


def _failure(error: Exception) -> bytes:
    return _FAILED + repr(error).encode()[:_PAGE_BYTES]


def _size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


def _walk(folder: str) -> "Iterator[tuple[str, bool]]":
    """In order of name, and a folder after what it holds."""
    for entry in sorted(os.ilistdir(folder)):
        if entry[1] == _FOLDER:
            yield from _walk(folder + "/" + entry[0])
        else:
            yield folder + "/" + entry[0], False
    yield folder, True


def _copy(source: "Any", write: "Any", count: int) -> "Iterator[None]":
    for done in range(0, count, _BLOCK_BYTES):
        write(source.read(min(count - done, _BLOCK_BYTES)))
        yield


def _digest(path: str) -> "Generator[None, None, bytes]":
    total = sha256()
    with open(path, "rb") as file:
        yield from _copy(file, total.update, _size(path))
    return hexlify(total.digest()[:8])
