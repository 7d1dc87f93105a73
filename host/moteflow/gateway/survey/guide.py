"""Tells the user where to go, and hears when they are there. This one uses the terminal."""

import sys

from moteflow.errors import warn
from moteflow.gateway.survey.plan import Point, Stage


def place_text(point: Point) -> str:
    return "x = {:g} m, y = {:g} m".format(*point)


def hold_text(stage: Stage, seconds: float) -> str:
    if stage.zone:
        return f"Stroll all about '{stage.zone}' for {seconds:g} s, turning as you go..."
    return f"Keep it there for {seconds:g} s..."


class Guide:
    """A question gives False to skip, and raises EOFError to stop."""

    def welcome(self) -> None:
        self.say("Enter goes on, s skips, q stops. The same command resumes.")

    def ask_to_begin(self, stage: Stage, title: str) -> bool:
        start, end = place_text(stage.start), place_text(stage.end)
        if stage.zone:
            return self._ask(f"{title}: Carry the target into '{stage.zone}', to stroll about it.")
        if stage.is_walk:
            return self._ask(f"{title}: Go to {start}, and press Enter as you set off for {end}.")
        return self._ask(f"{title}: Hold the target at {start}.")

    def ask_for_arrival(self, stage: Stage) -> bool:
        return self._ask("Walk straight at a steady pace, and press Enter as you arrive.")

    def hold(self, stage: Stage, seconds: float) -> None:
        self.say(hold_text(stage, seconds))

    def say(self, sentence: str) -> None:
        print(sentence, file=sys.stderr, flush=True)

    def warn(self, sentence: str) -> None:
        warn(sentence)

    def note_done(self, stage: Stage) -> None:
        pass

    def close(self) -> None:
        pass

    def _ask(self, question: str) -> bool:
        while True:
            self.say(question)
            line = sys.stdin.readline() if sys.stdin else ""
            answer = line.strip().lower()
            if not line or answer in ("q", "quit"):
                raise EOFError
            if answer in ("", "s", "skip"):
                return not answer
            self.say("Press Enter alone, or type s to skip or q to stop.")
