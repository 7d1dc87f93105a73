"""Guides a survey from a page, for a phone. Every address lies under a secret token."""

import json
import re
import secrets
import threading
from pathlib import Path
from typing import Any

from moteflow.gateway.page_server import NOT_FOUND, Reply, Request, page_files, start_server
from moteflow.gateway.survey.guide import Guide, hold_text, place_text
from moteflow.gateway.survey.plan import Stage
from moteflow.site import Site

# It is typed on a phone, so it has no capitals or look-alikes. That makes 59 bits.
_TOKEN_LETTERS, _TOKEN_LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 12
_ASSETS = Path(__file__).parent / "assets"
_FAREWELL_SECONDS = 1.5  # for an open page to learn that the survey is over
_REFUSED = Reply(403, "text/plain", "Type in the whole address that moteflow survey printed.\n")


class PageGuide(Guide):
    def __init__(
        self, site: Site, stages: list[Stage], left: list[int], host: str, http_port: int | None
    ) -> None:
        self._token = "".join(secrets.choice(_TOKEN_LETTERS) for _ in range(_TOKEN_LENGTH))
        self._stages = stages
        self._files = page_files(_ASSETS / "survey", site, stages=[vars(s) for s in stages])
        self._changed = threading.Condition()
        self._answer = ""
        self._has_seen_end = threading.Event()
        self._state: dict[str, Any] = {
            "title": "",
            "task": "Waiting for the nodes...",
            "question": 0,  # an answer names it, so that a second tap does not answer the next
            "button": None,
            "hold_s": None,
            "stage": None,
            "done": sorted(set(range(len(stages))) - set(left)),
            "notes": [],
            "over": False,
        }
        self._server = start_server(self._respond, host, http_port)
        super().say(f"Open {self._server.url}{self._token}/")
        if self._server.is_local:
            super().say("For a phone, add --listen with this computer's address on your network.")
        elif "//localhost:" in self._server.url:
            super().say("On the phone, put this computer's address in place of localhost.")

    def welcome(self) -> None:
        super().say("Go on from the page. Ctrl-C stops, and the same command resumes.")

    def ask_to_begin(self, stage: Stage, title: str) -> bool:
        task, button = f"Hold the target at {place_text(stage.start)}.", "Measure here"
        if stage.zone:
            task, button = f"Carry the target into '{stage.zone}'.", "Start strolling"
        elif stage.is_walk:
            task, button = f"Go to {place_text(stage.start)}, to walk along the line.", "Set off"
        super().say(f"{title}: {task}")
        return self._ask_page(
            title=title, task=task, button=button, stage=self._stages.index(stage)
        )

    def ask_for_arrival(self, stage: Stage) -> bool:
        task = f"Walk straight to {place_text(stage.end)}, at a steady pace."
        return self._ask_page(task=task, button="I have arrived")

    def hold(self, stage: Stage, seconds: float) -> None:
        self._show(task=hold_text(stage, seconds), hold_s=seconds)

    def say(self, sentence: str) -> None:
        super().say(sentence)
        self._show(notes=[*self._state["notes"], {"text": sentence, "bad": False}])

    def warn(self, sentence: str) -> None:
        super().warn(sentence)
        note = {"text": sentence[0].upper() + sentence[1:], "bad": True}
        self._show(notes=[*self._state["notes"], note])

    def note_done(self, stage: Stage) -> None:
        self._show(done=[*self._state["done"], self._stages.index(stage)])

    def close(self) -> None:
        title = f"{len(self._state['done'])} of {len(self._stages)} done"
        task = "The survey is over. Go back to the computer."
        self._show(title=title, task=task, button=None, hold_s=None, stage=None, over=True)
        if self._state["question"]:
            self._has_seen_end.wait(_FAREWELL_SECONDS)
        self._server.close()

    def _show(self, **changes: Any) -> None:
        with self._changed:
            self._state = self._state | changes

    def _ask_page(self, **changes: Any) -> bool:
        with self._changed:
            self._answer = "stop"  # if the page is closed meanwhile
            self._show(question=self._state["question"] + 1, hold_s=None, **changes)
            while self._state["button"]:
                self._changed.wait(0.2)  # Windows lets no Ctrl-C through an endless wait
        if self._answer == "stop":
            raise EOFError
        return self._answer == "go"

    def _respond(self, request: Request) -> Reply:
        token, slash, path = request.path.removeprefix("/").partition("/")
        if not secrets.compare_digest(token.encode(), self._token.encode()):
            return _REFUSED
        if request.is_from_elsewhere:
            return _REFUSED
        if not slash:  # the page names its parts from its own address
            return Reply(302, "text/plain", "", location=f"/{self._token}/")
        if request.method == "POST":
            return self._take_answer(path)
        if path == "state":
            if (state := self._state)["over"]:
                self._has_seen_end.set()
            return Reply(200, "application/json", json.dumps(state))
        return self._files.get(f"/{path}", NOT_FOUND)

    def _take_answer(self, path: str) -> Reply:
        if not (match := re.fullmatch(r"(go|skip|stop)/(\d+)", path)):
            return NOT_FOUND
        with self._changed:
            if is_taken := bool(self._state["button"]) and match[2] == str(self._state["question"]):
                self._answer = match[1]
                self._show(button=None, notes=[])
                self._changed.notify()
        return Reply(200, "application/json", json.dumps({"taken": is_taken}))
