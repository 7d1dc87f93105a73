"""What a node holds, and the pack from which it stages an update and the way back from it.

A node makes each staged file from parts: bytes that come in the pack, a file that it has, or its
key. So nothing travels that the node has already, and the key never does.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from moteflow.boards.install import changes_between, has_own_main, kept_name, plan_swap
from moteflow.boards.on_board import script
from moteflow.boards.remote import BoardInfo
from moteflow.boards.session import digest

_DIGEST_CHARACTERS = 16


@dataclass(frozen=True)
class Stock:
    """A node's summary of itself."""

    board: BoardInfo
    has_ulab: bool
    describes_ulab: bool  # release 0.1 does not
    listing_digest: str  # of the list of all in mote/
    top_digests: dict[str, str]

    @classmethod
    def parse(cls, result: bytes, name: str, mac: str) -> "Stock":
        text, size = result.decode(), _DIGEST_CHARACTERS
        listing, main, config = (text[at : at + size] for at in range(0, 3 * size, size))
        version, mpy, machine, ulab = json.loads(text[3 * size :])
        board = BoardInfo(f"'{name}'", tuple(version), mpy, machine, mac)
        return cls(board, bool(ulab), ulab == 2, listing, {"main.py": main, "node.json": config})


def listing_of(files: Mapping[str, bytes]) -> bytes:
    """As a node with these files lists them."""
    paths = sorted((path for path in files if path.startswith("mote/")), key=lambda p: p.split("/"))
    return "".join(f"{path} {digest(files[path])}\n" for path in paths).encode()


def digests_in(listing: bytes) -> dict[str, str]:
    return dict(line.rsplit(" ", 1) for line in listing.decode().splitlines())


def build_pack(files: Mapping[str, bytes], held: Mapping[str, str], key: bytes) -> bytes:
    """`held` has the digests of the node's files. The pack is empty if they are `files`."""
    wanted = {path: digest(content) for path, content in files.items()}
    if wanted == held:
        return b""
    pack = _Pack(held, key)
    finish = script("finish").encode()
    if has_own_main(held, files):
        pack.add_copy(kept_name("main.py", held["main.py"]), held["main.py"])

    moves, plan = plan_swap(changes_between(held, wanted))
    on_probation = {**files, "main.py": script("probation").encode()}
    for name, path in moves:
        pack.add(f"update/{name}", on_probation[path])
    pack.add("update/plan", plan)
    pack.add("update/finish", finish)
    pack.add("air/main", files["main.py"])

    moves, plan = plan_swap(changes_between(wanted, held))
    for name, path in moves:
        pack.add_copy(f"air/back/{name}", held[path])
    pack.add("air/back/plan", plan)
    pack.add("air/back/finish", finish)
    return pack.content


class _Pack:
    def __init__(self, held: Mapping[str, str], key: bytes) -> None:
        self.content = b""
        self._paths = {file_digest: path for path, file_digest in held.items()}
        self._key_text = key.hex().encode()

    def add(self, path: str, content: bytes) -> None:
        if digest(content) in self._paths:
            self.add_copy(path, digest(content))
            return
        pieces = content.split(self._key_text)
        parts = [part for piece in pieces for part in (None, len(piece))][1:]
        self._describe(path, digest(content), parts)
        self.content += b"".join(pieces)
        self._paths[digest(content)] = path

    def add_copy(self, path: str, file_digest: str) -> None:
        self._describe(path, file_digest, [self._paths[file_digest]])

    def _describe(self, *fields: object) -> None:
        self.content += json.dumps(fields, separators=(",", ":")).encode() + b"\n"
