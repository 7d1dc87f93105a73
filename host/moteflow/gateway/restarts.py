"""Why a board restarted, in words, and what to do about it."""

import re

from moteflow.node_config.app_faults import ATE_THE_HEAP, HUNG

# The reasons that a node finds noted in its file `stopped`. The first three are its radio's.
NEVER_STARTS, CANNOT_SEND, CROWDED, CRASHED, COMMANDED = range(1, 6)

_BY_THE_CHIP = {
    1: "power on or brown-out",
    2: "hard reset or panic",
    3: "watchdog",
    4: "deep sleep",
    5: "soft reset",
}
_NOTED = {
    NEVER_STARTS: (
        "a radio that did not start",
        "Use a better supply or cable. If that does not help, run 'moteflow flash' and deploy "
        "again, or try another board.",
    ),
    CANNOT_SEND: (
        "a radio that could not send",
        "If it recurs, try another 'channel' in [radio], and see that 'moteflow check' finds room "
        "in the heap.",
    ),
    CROWDED: (
        "too many ESP-NOW senders for its memory",
        "If it recurs, try another 'channel' in [radio].",
    ),
    CRASHED: (
        "a crash of the firmware",
        "If it recurs, please report the error, with the file and line that the monitor shows.",
    ),
    COMMANDED: ("a deploy or selftest", None),
    HUNG: ("an app that hung", "It runs without the app. Correct that, and deploy again."),
    ATE_THE_HEAP: (
        "an app that used up the memory",
        "It runs without the app. Correct that, and deploy again.",
    ),
}


SHORT_OF_MEMORY_ADVICE = (
    "Lower 'particles' or 'awake' in [tracker] until 'moteflow check' finds room, or take a board "
    "that it names, and deploy again."
)


def cause_text(reset_cause: int, stop_reason: int) -> str:
    """It follows "after". `reset_cause` is what machine.reset_cause() gave."""
    if stop_reason in _NOTED:
        return _NOTED[stop_reason][0]
    return _BY_THE_CHIP.get(reset_cause, "unknown")


def stop_advice(stop_reason: int) -> str | None:
    """None unless the node itself gave up."""
    return _NOTED[stop_reason][1] if stop_reason in _NOTED else None


def is_load_failure(error_text: str) -> bool:
    return bool(re.match(r"ImportError|ValueError.*\.mpy", error_text))


def crash_advice(error_text: str) -> str:
    """For the last line of a traceback, or a chip's own last words."""
    if is_load_failure(error_text):
        return "Its files are incomplete, or for another MicroPython or release: deploy it again."
    if "MemoryError" in error_text:
        return SHORT_OF_MEMORY_ADVICE
    if "Brownout" in error_text:
        return "Use a better supply or cable, or lower 'txpower' in [radio]."
    return "Deploy it again; if that does not help, please report this."
