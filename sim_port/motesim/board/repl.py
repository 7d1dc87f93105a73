"""The board's side of MicroPython's REPL protocols, without any I/O.

The friendly REPL takes single lines, with no editing and no paste mode.
"""

from collections.abc import Callable

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = range(1, 6)
_RAW_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_BANNER = b'MicroPython on a simulated board\r\nType "help()" for more information.\r\n>>> '
_PASTE_WINDOW = 128


class Repl:
    def __init__(
        self,
        send: Callable[[bytes], None],
        run: Callable[[str, bytes], None],
        soft_reset: Callable[[], None],
    ) -> None:
        self.raw = False
        self._send = send
        self._run = run
        self._soft_reset = soft_reset
        self._line = bytearray()
        self._pasting = False

    def greet(self) -> None:
        self._line.clear()
        self._send(_RAW_BANNER if self.raw else _BANNER)

    def take(self, byte: int) -> None:
        if self._pasting:
            self._take_pasted(byte)
        elif self.raw:
            self._take_raw(byte)
        else:
            self._take_friendly(byte)

    def finish(self, traceback: bytes) -> None:
        """Close the output of the code that `run` started."""
        self._send(b"\x04" + traceback + b"\x04>" if self.raw else traceback + b">>> ")

    def _take_friendly(self, byte: int) -> None:
        if byte in (_CTRL_A, _CTRL_B):
            self._switch(raw=byte == _CTRL_A)
        elif byte == _CTRL_D and not self._line:
            self._send(b"\r\n")
            self._soft_reset()
        elif byte == 13 and self._line.strip():
            self._send(b"\r\n")
            self._submit("single")
        elif byte in (_CTRL_C, 13):
            self._line.clear()
            self._send(b"\r\n>>> ")
        elif byte >= 32:
            self._line.append(byte)
            self._send(bytes([byte]))

    def _take_raw(self, byte: int) -> None:
        if byte == _CTRL_A and len(self._line) == 2 and self._line[0] == _CTRL_E:
            self._pasting = self._line[1] == ord("A")
            self._line.clear()
            window = _PASTE_WINDOW.to_bytes(2, "little")
            self._send(b"R\x01" + window + b"\x01" if self._pasting else b"R\x00>")
        elif byte == _CTRL_A:
            self.greet()
        elif byte == _CTRL_B:
            self._switch(raw=False)
        elif byte == _CTRL_C:
            self._line.clear()
        elif byte != _CTRL_D:
            self._line.append(byte)
        elif self._line:
            self._send(b"OK")
            self._submit("exec")
        else:
            self._send(b"OK\r\n")
            self._soft_reset()

    def _take_pasted(self, byte: int) -> None:
        if byte in (_CTRL_C, _CTRL_D):
            self._pasting = False
            self._send(b"\x04")
            if byte == _CTRL_D:
                self._submit("exec")
            else:
                self._line.clear()
                self.finish(b"KeyboardInterrupt: \r\n")
            return
        self._line.append(byte)
        if len(self._line) % _PASTE_WINDOW == 0:
            self._send(b"\x01")

    def _switch(self, raw: bool) -> None:
        self.raw = raw
        self._send(b"\r\n")
        self.greet()

    def _submit(self, kind: str) -> None:
        source = bytes(self._line)
        self._line.clear()
        self._run(kind, source)
