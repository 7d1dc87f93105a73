"""Runs a site's apps beside a simulated room, each in a process of its own.

The room's nodes hand over the estimates that reach them. So an app here cannot delay its node, and
one that never returns can be ended.
"""

import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from moteflow.errors import MoteflowError
from moteflow.interpret.for_apps import app_keys
from moteflow.node_config import NetworkConfig
from moteflow.node_config.app_faults import HUNG
from moteflow.simulation.runtimes import default_runtime
from moteflow.site import Site
from moteflow.site.profiles import chip_of
from motesim.launch import launcher
from motesim.lone_app import MARK

WATCHDOG_S = 8.0
_HEAP_BYTES = 2_000_000
_LONGEST_LINE = 4096


def beside_apps(
    site: Site, network: NetworkConfig, lines: Iterable[str], on_report: Callable[[int, bytes], Any]
) -> Iterator[str]:
    """The simulator's lines, less those for the apps. After each step, `on_report` is given each
    node whose app has failed, by its index, and the report."""
    with ExitStack() as stack:
        if hasattr(lines, "close"):
            stack.callback(lines.close)
        apps = {
            network.node_ids[index]: stack.enter_context(closing(_App(site, network, index)))
            for index, node in enumerate(site.nodes)
            if node.app
        }
        now_ms = 0
        for line in lines:
            if line.startswith("N "):
                _, node, news = line.split(maxsplit=2)
                apps[int(node)].give(f"{now_ms} {news}")
                continue
            if line.startswith(("S ", "T")):
                now_ms += site.step_ms
                for app in apps.values():
                    app.give(f"{now_ms}\n")
                    if app.report:
                        on_report(app.index, app.report)
            yield line


class _App:
    def __init__(self, site: Site, network: NetworkConfig, index: int) -> None:
        node, self.index, self.report = site.nodes[index], index, b""
        self._name = node.name
        self._job = app_keys(site, network, index) | {
            "period_ms": site.step_ms,
            "chip": chip_of(node.board),
        }
        self._start(0)

    def give(self, line: str) -> None:
        assert self._process.stdin
        with suppress(OSError):  # its end is noticed below
            self._process.stdin.write(line)
            self._process.stdin.flush()
        # An app that prints for ever has hung too.
        watchdog = threading.Timer(WATCHDOG_S, self._process.kill)
        watchdog.start()
        word, rest = self._answer()
        watchdog.cancel()
        if word == "done":
            self.report = bytes.fromhex(rest)
        else:
            self.close()
            self._start(int(rest or 0) or HUNG)
            self.give(line)

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._open.close()

    def _start(self, stop_reason: int) -> None:
        self._open = stack = ExitStack()
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="moteflow-")))
        files = folder / "files"  # for those that the app writes
        files.mkdir()
        (folder / "job.json").write_text(json.dumps(self._job | {"stop_reason": stop_reason}))
        command = launcher(default_runtime()).command(
            "motesim.lone_app", [str(folder / "job.json")], folder, _HEAP_BYTES
        )
        pipe = subprocess.PIPE
        self._process = stack.enter_context(
            subprocess.Popen(
                command, cwd=files, stdin=pipe, stdout=pipe, stderr=subprocess.STDOUT,
                encoding="utf-8", errors="replace",
            )
        )  # fmt: skip
        if self._answer()[0] != "ready":
            self.close()
            raise MoteflowError(f"cannot start the app of '{self._name}'. Please report this.")

    def _answer(self) -> tuple[str, str]:
        """Passes on what the app prints until then. It is empty if the process has ended."""
        assert self._process.stdout
        while line := self._process.stdout.readline(_LONGEST_LINE):
            printed, mark, ours = line.partition(MARK)
            if printed or not mark:
                # Not print, which would go on in the line of a progress bar.
                tqdm.write(f"{self._name}: {printed.removesuffix(chr(10))}", file=sys.stderr)
            if mark:
                word, _, rest = ours.strip().partition(" ")
                return word, rest
        return "", ""
