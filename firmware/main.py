"""Runs this board's node, and restarts the board when it fails.

It stays source, and needs none of the compiled modules to report that they do not load.
"""

import sys
import time

import machine

_STARTING_MS = 15000  # a Wi-Fi driver that hangs as it starts blocks for ever
_WATCHDOG_MS = 8000  # well above the 2 s for which a full send queue blocks
_CRASH_PAUSE_MS = 1500
_CRASHED = 4  # follows the radio's failures


def run() -> int:
    """Returns the radio's failure."""
    machine.WDT(timeout=_STARTING_MS)
    from mote.board.startup import now_ms, start
    from mote.board.waiting import wait

    loop, console = start(__name__ == "probation")  # after an update over the air
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    while not loop.radio.failure:
        watchdog.feed()
        loop.service(now_ms())
        other_ms = console.service(now_ms())
        if not (loop.sleep and loop.sleep.rest()):
            wait(loop, other_ms)
    return loop.radio.failure


try:
    reason = run()
except Exception as error:  # not KeyboardInterrupt, by which mpremote gets in
    reason = _CRASHED
    for _ in range(2):  # after a reset, a computer needs a while to find a native USB port again
        sys.print_exception(error)
        time.sleep_ms(_CRASH_PAUSE_MS)
try:
    # To the chip, all our resets look like a panic. mote/board/startup.py has the layout.
    machine.RTC().memory(bytes((reason,)) + (machine.RTC().memory()[1:] or bytes(5)))
finally:
    machine.reset()
