"""What `verify` found."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from moteflow.site.sensing import Floats

VERDICTS = {True: "passed", False: "FAILED", None: "not judged"}
# The others can hold for a track that is nonsense: runtimes agree on a wrong answer too.
_OF_THE_TRACK = ("steps", "reference", "against", "truth")
_UNJUDGED = ": no check could judge the track. Add --truth and --max-rmse."
_SHOWN = 240  # characters, beyond which pytest cuts the middle out


@dataclass(frozen=True)
class Parting:
    """Two tracks at the same times, for the report."""

    names: tuple[str, str]
    time_s: Floats
    xy: Floats
    other_xy: Floats
    unequal_s: tuple[float, ...] = ()  # where they had to be equal, and were not


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool | None  # None if it could not be made
    text: str
    figures: dict[str, Any] = field(default_factory=dict)
    parting: Parting | None = field(default=None, repr=False)


@dataclass(frozen=True, repr=False)
class Verification:
    """True if it passed. The counts are of the steps that were compared exactly."""

    checks: tuple[Check, ...]
    steps: int
    steps_checked: int
    steps_equal: int

    @property
    def passed(self) -> bool:
        return not self._has_failure and any(
            check.passed for check in self.checks if check.name in _OF_THE_TRACK
        )

    @property
    def _has_failure(self) -> bool:
        return any(check.passed is False for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        """One line that pytest shows whole, so that a failed assertion says why."""
        failed = [check for check in self.checks if check.passed is False]
        if not failed:
            return f"<verify {VERDICTS[self.passed]}{'' if self.passed else _UNJUDGED}>"
        names = ", ".join(dict.fromkeys(check.name for check in failed))
        return f"<{textwrap.shorten(f'verify FAILED in {names}: {failed[0].text}', _SHOWN - 2)}>"

    def __str__(self) -> str:
        rows = [f"{c.name:<9}  {VERDICTS[c.passed]:<10}  {c.text}" for c in self.checks]
        why = "" if self.passed or self._has_failure else _UNJUDGED
        return "\n".join([*rows, VERDICTS[self.passed] + why])

    def as_json(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "steps": self.steps,
            "steps_checked": self.steps_checked,
            "steps_equal": self.steps_equal,
            "checks": [
                {"name": c.name, "passed": c.passed, "text": c.text, **c.figures}
                for c in self.checks
            ],
        }
