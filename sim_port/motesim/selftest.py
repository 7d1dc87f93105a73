"""The firmware's self-test, on a PC runtime."""

from motesim.install import install_viper


def main(arguments: list) -> None:
    install_viper()
    from mote.selftest import run

    run.main(arguments)
