"""The base of a sensor model that needs nothing but the particles."""

if False:  # types only
    from mote.config import Config


class PlainModel:
    def __init__(self, cloud: object, config: "Config") -> None:
        self.cloud = cloud  # each model declares it as its own backend's

    def prepare(self) -> None:
        pass
