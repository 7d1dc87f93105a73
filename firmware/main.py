"""Runs this board's node. It stays source, so all but the loop is in compiled modules."""

import sys
import time

import machine

from mote.startup import now_ms, start
from mote.ticks import ticks_diff

_WATCHDOG_MS = 8000  # well above the 2 s for which a full send queue blocks
_CHECK_MS = 500
_CRASH_PAUSE_MS = 2000


def run() -> None:
    loop, console = start()
    radio = loop.radio
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    while not radio.crowded:
        watchdog.feed()
        fed_ms = now_ms()
        while ticks_diff(now_ms(), fed_ms) < _CHECK_MS:
            began_ms = now_ms()
            wait_ms = loop.service(began_ms)
            wait_ms -= ticks_diff(now_ms(), began_ms)
            wait_ms = min(wait_ms, console.service(now_ms()))
            if wait_ms > 0:
                time.sleep_ms(1 if radio.on else wait_ms)


try:
    run()
except Exception as error:  # not KeyboardInterrupt, by which mpremote gets in
    sys.print_exception(error)
    time.sleep_ms(_CRASH_PAUSE_MS)
machine.reset()
