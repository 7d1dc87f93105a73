"""Where `deploy` puts the driver that a plug-in brings."""

class Driver:
    def __init__(self, wiring: dict) -> None:
        """Called again a second after any OSError."""
    def read(self) -> float | None:
        """A sample in the site's units, if there is one."""
