"""Which values are due to be sent."""

import math

from moteflow.gateway.mqtt.device import EXPIRY_S, LENGTHS, UNKNOWN

_LENGTHS_EVERY_S = 1.0
_REPEAT_S = EXPIRY_S / 3


class Pacing:
    def __init__(self) -> None:
        self._sent: dict[str, tuple[str, float]] = {}  # by key: the value, and when

    def due(self, values: dict[str, str], now_s: float) -> dict[str, str]:
        """Takes them as sent."""
        due = {key: value for key, value in values.items() if self._is_due(key, value, now_s)}
        self._sent |= {key: (value, now_s) for key, value in due.items()}
        return due

    def _is_due(self, key: str, value: str, now_s: float) -> bool:
        old, at_s = self._sent.get(key, (None, -math.inf))
        if value == old:
            return now_s - at_s >= _REPEAT_S
        is_length = key.rpartition("/")[2] in LENGTHS and not key.startswith(("presence", "node"))
        return not is_length or value == UNKNOWN or now_s - at_s >= _LENGTHS_EVERY_S
