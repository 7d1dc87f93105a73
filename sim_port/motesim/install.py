"""Puts the stand-ins where the firmware's imports will find them."""

import builtins
import sys

if False:  # types only
    from importlib.machinery import ModuleSpec


class _UlabFinder:
    """Loads the ulab stand-in on demand, since it brings numpy, which is slow to import."""

    @staticmethod
    def find_spec(name: str, path: object, target: object = None) -> "ModuleSpec | None":
        if name != "ulab":
            return None
        from importlib.machinery import PathFinder

        from motesim import standins

        return PathFinder.find_spec(name, standins.__path__)


def install_viper() -> None:
    """Let a runtime without viper load kernels as plain Python, and the trackers of plug-ins."""
    if sys.implementation.name != "micropython" and "micropython" not in sys.modules:
        from motesim.standins import micropython

        sys.modules["micropython"] = micropython
    for pointer in ("ptr8", "ptr16", "ptr32"):
        setattr(builtins, pointer, pointer)  # CPython evaluates annotations
    if sys.implementation.name != "micropython":  # which finds them among its files
        from motesim.sources import import_added_trackers

        import_added_trackers()


def install_ulab() -> None:
    if sys.implementation.name != "micropython" and _UlabFinder not in sys.meta_path:
        sys.meta_path.insert(0, _UlabFinder)


def install() -> None:
    from motesim.standins import esp32, espnow, network

    install_viper()
    sys.modules["esp32"] = esp32
    sys.modules["espnow"] = espnow
    sys.modules["network"] = network
    install_ulab()
