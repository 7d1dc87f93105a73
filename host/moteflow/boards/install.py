"""Puts a node's files on a board so that a cut leaves the old installation or the new.

Changed files are first staged in update/. One rename then makes on_board/finish.py the board's
main.py, and from that moment every boot goes on moving them into place.
"""

import json
import os
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from moteflow.boards.on_board import script
from moteflow.boards.session import Inventory, Session, copy_steps, digest
from moteflow.errors import InputError, say, warn
from moteflow.files.output import write_file

# Of the main.py of releases that left no copy of it in mote/main.txt.
_RELEASED_MAINS = ("40a1216b2011ae1d", "aa3bff573978c5f3")


@dataclass(frozen=True)
class Changes:
    copied: list[str]
    removed: list[str]


def changes_between(held: Mapping[str, str], wanted: Mapping[str, str]) -> Changes:
    """Both give digests by path."""
    copied = [path for path in wanted if held.get(path) != wanted[path]]
    return Changes(copied, sorted(held.keys() - wanted.keys()))


def has_own_main(held: Mapping[str, str], files: Mapping[str, bytes]) -> bool:
    """Whether the user wrote or edited the main.py that `files` are to replace."""
    ours = (None, held.get("mote/main.txt"), digest(files["main.py"]), *_RELEASED_MAINS)
    return held.get("main.py") not in ours


def kept_name(path: str, file_digest: str, taken: Container[str] | None = None) -> str:
    """For a copy of the user's file. It replaces no other copy, even if `taken` is not known."""
    stem, _, suffix = path.partition(".")
    plain = f"{stem}.before-moteflow.{suffix}"
    is_free = taken is not None and plain not in taken
    return plain if is_free else f"{stem}.before-moteflow-{file_digest[:8]}.{suffix}"


def plan_swap(changes: Changes) -> tuple[list[tuple[str, str]], bytes]:
    """Each file's name in update/ with its path, and the plan that on_board/finish.py reads."""
    paths = [path for path in changes.copied if path != "main.py"] + ["main.py"]
    moves = [(str(number), path) for number, path in enumerate(paths)]
    return moves, json.dumps([changes.removed, moves]).encode()


def install(session: Session, files: Mapping[str, bytes], inventory: Inventory) -> Changes:
    changes = changes_between(inventory.digests, {p: digest(c) for p, c in files.items()})
    if not changes.copied and not changes.removed:
        return changes
    moves, plan = plan_swap(changes)
    staged = {f"update/{name}": files[path] for name, path in moves}
    staged["update/plan"] = plan
    staged["update/finish"] = script("finish").encode()
    session.check_room(staged, inventory)
    steps = copy_steps(staged)
    for path in _own_files(inventory.digests, files, bool(inventory.node)):
        name = kept_name(path, inventory.digests[path], inventory.top_names)
        warn(f"the board has a {path} of its own, which is kept there as {name}.")
        steps.append(f"copy({path!r}, {name!r})")
    kilobytes = sum(map(len, staged.values())) / 1000
    say(f"Copying {kilobytes:.0f} kB to {session.board.port}...")
    steps += ["os.rename('update/finish', 'main.py')", "finish_update()"]
    session.run(*steps, patience_seconds=60 + 2 * len(moves))  # littlefs moves a file slowly
    return changes


def _own_files(held: Mapping[str, str], files: Mapping[str, bytes], has_node: bool) -> list[str]:
    foreign = {"main.py": has_own_main(held, files), "node.json": not has_node}
    return [path for path, is_foreign in foreign.items() if is_foreign and path in held]


def check_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    if not (folder / "node.json").exists():
        for name in ("main.py", "mote"):
            if os.path.lexists(folder / name):
                raise InputError(f"{folder / name} would be lost. Give --out another folder.")


def write_folder(folder: Path, files: Mapping[str, bytes]) -> Changes:
    paths = ("main.py", "node.json", "mote/main.txt")
    old = {path: (folder / path).read_bytes() for path in paths if (folder / path).is_file()}
    held = {path: digest(content) for path, content in old.items()}
    for path in _own_files(held, files, b'"site_tag"' in old.get("node.json", b"")):
        name = kept_name(path, held[path], os.listdir(folder))
        write_file(folder / name, old[path], 0o600)
        warn(f"{folder / path} is not moteflow's, and is kept as {name}.")
    write_file(folder / "node.json", files["node.json"], 0o600)  # it holds the key
    for path in files.keys() - {"node.json"}:
        write_file(folder / path, files[path])
    found = {path.relative_to(folder).as_posix() for path in folder.glob("mote/**/*.mpy")}
    obsolete = sorted(found - files.keys())
    for path in obsolete:
        (folder / path).unlink()
    for inner in sorted(folder.glob("mote/**/"), reverse=True):
        with suppress(OSError):  # it is not empty
            inner.rmdir()
    return Changes(list(files), obsolete)
