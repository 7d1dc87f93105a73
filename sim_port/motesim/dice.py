"""Seeded randomness that is the same on every runtime, which `random` is not."""

ALWAYS = 1 << 30


def chance(probability: float) -> int:
    """A probability as `Dice.roll` is compared with it."""
    return int(probability * ALWAYS)


class Dice:
    """Knuth's subtractive generator, lags 24 and 55."""

    def __init__(self, seed: int) -> None:
        self._ring = []
        for _ in range(55):
            seed = (seed * 6364136223846793005 + 1442695040888963407) % (1 << 64)
            self._ring.append(seed >> 34)
        self._ring[0] |= 1
        self._at = 0

    def roll(self) -> int:
        """In [0, 2^30)."""
        ring, at = self._ring, self._at
        value = ring[at] = (ring[at] - ring[at - 24]) & 0x3FFFFFFF
        self._at = at + 1 if at < 54 else 0
        return value

    def below(self, limit: int) -> int:
        return self.roll() * limit >> 30

    def entropy(self, count: int) -> bytes:
        return bytes([self.roll() >> 22 for _ in range(count)])
