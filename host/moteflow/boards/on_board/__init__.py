"""Scripts that the host has a board run. They are MicroPython, and are never imported here."""

from pathlib import Path


def script(name: str) -> str:
    return Path(__file__).with_name(f"{name}.py").read_text(encoding="utf-8")
