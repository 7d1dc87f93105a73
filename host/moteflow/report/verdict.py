"""How every report opens: a verdict, the next step, and all that the terminal warned of."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Literal

Grade = Literal["good", "doubtful", "bad"]

_OPTION = re.compile(r"(?<!\S)--[a-z][a-z-]{0,24}")


@dataclass(frozen=True)
class Verdict:
    grade: Grade
    text: str
    next_step: str
    problems: Sequence[str] = ()  # fatal
    warnings: Sequence[str] = ()

    def html(self, more_warnings: Sequence[str]) -> str:
        """No verdict looks good above a warning."""
        warnings = dict.fromkeys(map(sentence, [*self.warnings, *more_warnings]))
        grade, text = self.grade, self.text
        if warnings and grade == "good":
            grade, text = "doubtful", f"{text} But see the warning{'s' * (len(warnings) > 1)}."
        alerts = [("problem", sentence(problem)) for problem in self.problems]
        alerts += [("warning", warning) for warning in warnings]
        return (
            f'<section class="verdict {grade}"><h2>{escape(text)}</h2>'
            f"<p>Next: {_html(self.next_step)}</p></section>"
        ) + "".join(f'<p class="alert {kind}">{_html(words)}</p>' for kind, words in alerts)


def _html(text: str) -> str:
    """A browser would break an option's line between its dashes."""
    return _OPTION.sub(r"<code>\g<0></code>", escape(text))


def sentence(text: str) -> str:
    """A command's message, which starts in lower case and may lack its full stop."""
    is_file_name = "." in text.partition(" ")[0]
    first = text[:1] if is_file_name else text[:1].upper()
    return first + text[1:] + "." * (text[-1:].isalnum() or text.endswith(")"))
