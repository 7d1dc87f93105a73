"""The secret address of a survey's page, which stays the same until that survey is finished."""

import re
import secrets
import sys
import time
from contextlib import suppress
from pathlib import Path

from moteflow.errors import MoteflowError, require, say
from moteflow.files.output import write_file
from moteflow.gateway.page_server import PageServer

# It may be typed on a phone, so it has no capitals or look-alikes. That makes 59 bits.
_LETTERS, _LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 12
_HEADER = "moteflow-survey-token 1 "
_LIFE_S = 24 * 3600


def token_for(survey: Path) -> str:
    path = _path(survey)
    with suppress(OSError, ValueError):
        kept = re.fullmatch(f"{_HEADER}([{_LETTERS}]{{{_LENGTH}}})\n", path.read_text())
        if kept and time.time() - path.stat().st_mtime < _LIFE_S:
            return kept[1]
    token = "".join(secrets.choice(_LETTERS) for _ in range(_LENGTH))
    with suppress(MoteflowError):  # then it lasts for this run
        write_file(path, f"{_HEADER}{token}\n", 0o600)
    return token


def forget_token(survey: Path) -> None:
    with suppress(OSError):
        _path(survey).unlink()


def show_address(server: PageServer, token: str) -> None:
    url = f"{server.url}{token}/"
    say(f"Open {url}")
    if server.is_local:
        say("For a phone, add --listen with this computer's address on your network.")
    elif "//localhost:" in url:
        say("On the phone, put this computer's address in place of localhost.")
        say("For a QR code, give that address to --listen.")
    else:
        try:
            require("segno", "boards").make_qr(url).terminal(out=sys.stderr, compact=True)
        except MoteflowError as error:
            say(f"There is no QR code: {error}")


def _path(survey: Path) -> Path:
    return survey.with_name(f".{survey.name}.token")
