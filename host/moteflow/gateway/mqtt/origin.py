"""Which room publishes under an ID. It is retained at the broker, and so outlasts a new name."""

import hashlib
import json
import platform
from dataclasses import dataclass
from pathlib import Path

from moteflow.site import Site

_FORMAT = 1


@dataclass(frozen=True)
class Origin:
    simulated: bool = False
    marks: tuple[str, ...] = ()  # hashes of what a new name leaves as it is

    def is_same_room(self, other: "Origin") -> bool:
        return self.simulated == other.simulated and any(m in self.marks for m in other.marks)

    def payload(self) -> str:
        return json.dumps({"format": _FORMAT, "simulated": self.simulated, "marks": self.marks})


def origin_of(site: Site, site_path: Path, simulated: bool) -> Origin:
    """A room is known by its file on this computer, or by its boards."""
    marks = [f"{platform.node()}:{site_path.resolve()}"]
    if macs := sorted(node.mac for node in site.nodes if node.mac):
        marks.append(" ".join(macs))
    hashes = (hashlib.sha256(mark.encode(errors="replace")).hexdigest()[:16] for mark in marks)
    return Origin(simulated, tuple(hashes))


def read_origin(payload: bytes) -> Origin:
    """What cannot be read stands for some other, real room."""
    try:
        fields = json.loads(payload)
        if fields["format"] == _FORMAT and isinstance(fields["marks"], list):
            return Origin(fields["simulated"] is True, tuple(fields["marks"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    return Origin()
