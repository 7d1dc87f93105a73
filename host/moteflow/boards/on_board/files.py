"""The board's side of copying files. The host sends this, and then calls to it."""

import binascii
import hashlib
import json
import os

import machine

if False:  # types only
    from typing import Any

_os: "Any" = os
_FOLDER = 0x4000
_OUR_NAMES = ("plan", "finish", "mote", "node.json")  # in update/ and selftest/, beside numbers


def hold_watchdog(timeout_ms: int) -> None:
    """The node's watchdog cannot be stopped, only given longer."""
    machine.WDT(timeout=timeout_ms).feed()


def answer(value: "Any") -> None:
    print("\nmoteflow-answer " + json.dumps(value))


def head(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(256)
    except OSError:
        return b""


def finish_update() -> None:
    """An update over the air that is still on probation is taken back."""
    while head("main.py").startswith(b"# moteflow: an update"):
        with open("main.py") as file:
            source = file.read()
        exec(source, {"__name__": "update"})


def entries(folder: str) -> "list[tuple[str, bool]]":
    try:
        return [(folder + "/" + entry[0], entry[1] == _FOLDER) for entry in _os.ilistdir(folder)]
    except OSError:
        return []


def remove_tree(folder: str) -> None:
    for path, is_folder in entries(folder):
        (remove_tree if is_folder else os.remove)(path)
    try:
        os.rmdir(folder)
    except OSError:
        pass


def digest(path: str) -> str:
    total = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(512):
            total.update(block)
    return binascii.hexlify(total.digest()[:8]).decode()


def add_digests(folder: str, digests: "dict[str, str]") -> None:
    for path, is_folder in entries(folder):
        if is_folder:
            add_digests(path, digests)
        else:
            digests[path] = digest(path)


def clear_scratch(has_node: bool) -> "list[str]":
    """Returns the new names of the folders that were the user's."""
    kept = []
    for folder in ("update", "air", "selftest"):
        names = [path[len(folder) + 1 :] for path, _ in entries(folder)]
        if has_node or all(name in _OUR_NAMES or name.isdigit() for name in names):
            remove_tree(folder)
        else:
            kept.append(folder + ".before-moteflow")
            while kept[-1] in os.listdir():
                kept[-1] += "_"
            os.rename(folder, kept[-1])
    return kept


def inventory(describe_ulab: "Any") -> None:
    finish_update()
    digests = {path: digest(path) for path in ("main.py", "node.json") if head(path)}
    add_digests("mote", digests)
    try:
        with open("node.json") as file:
            config = json.load(file)
        node = {key: config[key] for key in ("site_tag", "config_tag", "role")}  # never the key
    except (OSError, ValueError, KeyError, TypeError):
        node = {}
    renamed = clear_scratch(bool(node))
    ulab: "list[str]" = []
    try:
        describe_ulab(ulab.append)
    except ImportError:
        pass
    space = os.statvfs("/")
    answer([digests, node, "".join(ulab), space[0] * space[3], os.listdir(), renamed])


def put(path: str, text: bytes, mode: str) -> None:
    parts = path.split("/")
    for depth in range(1, len(parts)):
        try:
            os.mkdir("/".join(parts[:depth]))
        except OSError:
            pass  # it is there; if not, open() fails
    with open(path, mode) as file:
        file.write(binascii.a2b_base64(text))


def verify(path: str, expected: str) -> None:
    if digest(path) != expected:
        raise OSError(path + " was damaged on its way")


def copy(source: str, target: str) -> None:
    with open(source, "rb") as reader, open(target, "wb") as writer:
        while block := reader.read(512):
            writer.write(block)
