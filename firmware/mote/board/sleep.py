"""Light sleep between the turns of a sleeping tag's loop.

Asleep, the chip loses what comes on its UART, and a native USB port may be gone until the board is
plugged in again. So it stays awake for a while after it starts, and after a computer has spoken.
"""

from micropython import const

from mote.ticks import ticks_diff

if False:  # types only
    from collections.abc import Callable

    from mote.board.console import Console
    from mote.board.loop import Loop

AWAKE_MS = const(60000)
_SHORTEST_MS = const(5)  # falling asleep and waking take a few
_LONGEST_MS = const(4000)  # well within the watchdog's time


class Sleep:
    def __init__(
        self, loop: "Loop", console: "Console | None", lightsleep: "Callable[[int], None]"
    ) -> None:
        self._loop, self._console, self._lightsleep = loop, console, lightsleep
        self._over_ms = -1  # the last request whose while is over; ticks wrap, so it is noted

    def rest(self) -> bool:
        """Sleep, at most until the loop is due. False if it may not."""
        loop, console = self._loop, self._console
        now_ms = loop.radio.clock()
        if console and console.asked_ms != self._over_ms:
            if ticks_diff(now_ms, console.asked_ms) < AWAKE_MS:
                return False
            self._over_ms = console.asked_ms
        wait_ms = ticks_diff(loop.due_ms, now_ms)
        if wait_ms < _SHORTEST_MS or loop.radio.on or loop.bridge:
            return False
        self._lightsleep(min(wait_ms, _LONGEST_MS))
        return True
