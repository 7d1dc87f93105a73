from moteflow.node_config.tracker import Tracker


class Lone(Tracker):
    name, firmware = "lone", "lone"
    default_particles = 128
    wildest = 4  # noises: no reading counts as further off
