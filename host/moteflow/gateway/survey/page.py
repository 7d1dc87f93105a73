"""Guides a survey from a page, for a phone. Every address lies under a secret token."""

import json
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from moteflow.errors import say
from moteflow.gateway.page_server import NOT_FOUND, Reply, Request, page_files, start_server
from moteflow.gateway.survey.address import forget_token, show_address, token_for
from moteflow.gateway.survey.guide import Guide, Jump, hold_text, place_text
from moteflow.gateway.survey.plan import Stage
from moteflow.gateway.survey.progress import Progress
from moteflow.report.words import capitalized
from moteflow.site import Site

_ASSETS = Path(__file__).parent / "assets"
_FAREWELL_SECONDS = 1.5  # for an open page to learn that the survey is over
_REFUSED = Reply(403, "text/plain", "Open the whole address that moteflow survey printed last.\n")


class PageGuide(Guide):
    def __init__(self, site: Site, progress: Progress, host: str, http_port: int | None) -> None:
        super().__init__(progress)
        self._token = token_for(progress.sheet.path)
        run = secrets.token_hex(4)  # a page of an earlier run loads itself anew
        stages = [vars(stage) for stage in progress.stages]
        self._files = page_files(_ASSETS / "survey", site, stages=stages, run=run)
        self._lock = threading.RLock()
        self._answer, self._answered = "", threading.Event()
        self._has_seen_end = threading.Event()
        self._state: dict[str, Any] = {
            "run": run,
            "title": "",
            "task": "Waiting for the nodes...",
            "question": 0,  # an answer names it, so that a second tap does not answer the next
            "answers": [],  # those that it takes
            "button": None,
            "hold_s": None,
            "stage": None,
            "notes": [],
            "over": False,
        } | self._standing()
        self._server = start_server(self._respond, host, http_port)
        show_address(self._server, self._token)

    def welcome(self) -> None:
        say("Go on from the page. Ctrl-C stops, and the same command resumes.")

    def ask_to_begin(self, index: int) -> bool:
        stage, title = self._progress.stages[index], self._announce(index)
        task, button = f"Hold the target at {place_text(stage.start)}.", "Measure here"
        if stage.zone:
            task, button = f"Carry the target into '{stage.zone}'.", "Start strolling"
        elif stage.is_walk:
            task, button = f"Go to {place_text(stage.start)}, to walk along the line.", "Set off"
        say(f"{title}: {task}")
        return self._ask_page(
            "go skip again stop", title=title, task=task, button=button, stage=index
        )

    def ask_for_arrival(self, stage: Stage) -> bool:
        task = f"Walk straight to {place_text(stage.end)}, at a steady pace."
        return self._ask_page("go skip stop", task=task, button="I have arrived")

    def ask_to_finish(self) -> None:
        task = "That was the last. Finish, or take one again."
        self._ask_page("go again", title=self._tally(), task=task, button="Finish", stage=None)

    @contextmanager
    def holding(self, stage: Stage, seconds: float) -> Iterator[threading.Event]:
        self._put_question("cancel", task=hold_text(stage, seconds), hold_s=seconds)
        yield self._answered
        self._show(answers=[])

    def say(self, sentence: str) -> None:
        super().say(sentence)
        self._note(sentence, bad=False)

    def warn(self, sentence: str) -> None:
        super().warn(sentence)
        self._note(capitalized(sentence), bad=True)

    def close(self) -> None:
        progress = self._progress
        task = "Stopped, and saved. To resume, run the same command: this page will then go on."
        if len(progress.done) == len(progress.stages) and not progress.flaws:
            task = "The survey is over. Go back to the computer, and calibrate."
            forget_token(progress.sheet.path)
        self._put_question("", title=self._tally(), task=task, stage=None, over=True)
        if self._state["question"] > 1:
            self._has_seen_end.wait(_FAREWELL_SECONDS)
        self._server.close()

    def _tally(self) -> str:
        progress = self._progress
        flawed = f", {len(progress.flaws)} flawed" * bool(progress.flaws)
        return f"{len(progress.done)} of {len(progress.stages)} done{flawed}"

    def _standing(self) -> dict[str, Any]:
        return {"done": self._progress.done, "flaws": self._progress.flaws}

    def _note(self, text: str, bad: bool) -> None:
        if (note := {"text": text, "bad": bad}) not in self._state["notes"]:
            self._show(notes=[*self._state["notes"], note])

    def _show(self, **changes: Any) -> None:
        with self._lock:
            self._state = self._state | changes

    def _put_question(self, answers: str, **changes: Any) -> None:
        with self._lock:
            self._answer = "stop"
            self._answered.clear()
            fresh = {"question": self._state["question"] + 1, "button": None, "hold_s": None}
            self._show(**fresh | self._standing() | changes, answers=answers.split())
            if not answers:
                self._answered.set()

    def _ask_page(self, answers: str, **changes: Any) -> bool:
        self._put_question(answers, **changes)
        while not self._answered.wait(0.2):  # Windows lets no Ctrl-C through an endless wait
            pass
        if self._answer == "stop":
            raise EOFError
        if self._answer.isdigit():
            raise Jump(int(self._answer))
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
        """ANSWER/QUESTION, or again/STAGE/QUESTION."""
        match = re.fullmatch(r"(go|skip|stop|cancel|again/([0-9]{1,6}))/(\d+)", path)
        if not match or int(match[2] or 0) >= len(self._progress.stages):
            return NOT_FOUND
        with self._lock:
            is_open = match[3] == str(self._state["question"])
            if is_taken := is_open and path.partition("/")[0] in self._state["answers"]:
                self._answer = match[2] or match[1]
                self._show(answers=[], button=None, notes=[])
                self._answered.set()
        return Reply(200, "application/json", json.dumps({"taken": is_taken}))
