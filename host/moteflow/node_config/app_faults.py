"""What a node reports of its app, and that in words. mote/board/app.py makes the reports."""

import struct
from dataclasses import dataclass
from typing import Any

from moteflow.site import Node

HUNG, ATE_THE_HEAP = 6, 7
_FAULTS = {1: "raised", 2: "unloadable", 3: "slow", HUNG: "hung", ATE_THE_HEAP: "memory"}
_HEAD = struct.Struct("<BIH")
_WITHOUT_IT = "The node runs without it: correct it, and deploy again."
_WORDS = {
    "raised": "raised {error} ({place}), {times} so far.",
    "unloadable": "cannot load: {error} ({place}). " + _WITHOUT_IT,
    "slow": (
        "({place}) took too long, {times} so far and last {ms} ms, so it may miss positions. "
        "Do less in on_position, or give it a board that only listens."
    ),
    "hung": "({place}) hung or reset the board. " + _WITHOUT_IT,
    "memory": "({place}) used up the memory. " + _WITHOUT_IT,
}


@dataclass(frozen=True)
class AppFault:
    fault: str
    count: int  # since the node's boot
    line: int | None
    ms: int | None
    error: str | None

    def event(self, node: Node) -> dict[str, Any]:
        place = f"{node.app}, line {self.line}" if self.line else node.app
        times = "once" if self.count == 1 else f"{self.count} times"
        words = _WORDS[self.fault].format(error=self.error, place=place, times=times, ms=self.ms)
        text = f"The app of '{node.name}' {words}"
        return {"type": "app", "node": node.name, "file": node.app, **vars(self), "text": text}


def read_report(report: bytes) -> AppFault | None:
    if len(report) < _HEAD.size or report[0] not in _FAULTS:
        return None
    code, count, number = _HEAD.unpack_from(report)
    fault, text = _FAULTS[code], report[_HEAD.size :].decode(errors="ignore")
    line, ms = (None, number) if fault == "slow" else (number or None, None)
    return AppFault(fault, count, line, ms, "".join(filter(str.isprintable, text)) or None)
