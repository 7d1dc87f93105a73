"""Tells the user where to go, and hears when they are there. This one uses the terminal."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from moteflow.errors import say, warn
from moteflow.gateway.survey.plan import Point, Stage
from moteflow.gateway.survey.progress import Progress


class Jump(Exception):
    """The user wants another stage than the one on offer."""

    def __init__(self, index: int) -> None:
        self.index = index


def place_text(point: Point) -> str:
    return "x = {:g} m, y = {:g} m".format(*point)


def hold_text(stage: Stage, seconds: float) -> str:
    if stage.zone:
        return f"Stroll all about '{stage.zone}' for {seconds:g} s, turning as you go..."
    return f"Keep it there for {seconds:g} s..."


class Guide:
    """A question gives False to skip or cancel. It raises EOFError to stop, or else Jump."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def welcome(self) -> None:
        say("Enter goes on, s skips, a number takes that one again.")
        say("q stops, and the same command resumes.")

    def ask_to_begin(self, index: int) -> bool:
        stage, title = self._progress.stages[index], self._announce(index)
        start, end = place_text(stage.start), place_text(stage.end)
        if stage.zone:
            return self._ask(f"{title}: Carry the target into '{stage.zone}', to stroll about it.")
        if stage.is_walk:
            return self._ask(f"{title}: Go to {start}, and press Enter as you set off for {end}.")
        return self._ask(f"{title}: Hold the target at {start}.")

    def ask_for_arrival(self, stage: Stage) -> bool:
        return self._ask("Walk straight at a steady pace, and press Enter as you arrive.")

    def ask_to_finish(self) -> None:
        """A last chance to Jump."""

    @contextmanager
    def holding(self, stage: Stage, seconds: float) -> Iterator[threading.Event]:
        """Gives an event that is set if the user cancels."""
        say(hold_text(stage, seconds))
        yield threading.Event()

    def say(self, sentence: str) -> None:
        say(sentence)

    def warn(self, sentence: str) -> None:
        warn(sentence)

    def close(self) -> None:
        pass

    def _announce(self, index: int) -> str:
        """Says why a stage comes up again, and returns its title."""
        if flaw := self._progress.flaws.get(index):
            self.warn(f"number {index + 1}: {flaw}")
        again = ", again" * (index in self._progress.done)
        return f"{index + 1} of {len(self._progress.stages)}{again}"

    def _ask(self, question: str) -> bool:
        numbers = [str(index + 1) for index in range(len(self._progress.stages))]
        while True:
            say(question)
            line = sys.stdin.readline() if sys.stdin else ""
            answer = line.strip().lower()
            if not line or answer in ("q", "quit"):
                raise EOFError
            if answer in ("", "s", "skip"):
                return not answer
            if answer in numbers:
                raise Jump(numbers.index(answer))
            say(f"Press Enter alone, or type s to skip, q to stop, or 1 to {numbers[-1]}.")
