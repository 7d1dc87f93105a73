"""The largest inputs that moteflow takes. Each is well above real use."""

NODES = 1000
PARTICLES = 8192
AREA_SIDE_M = 20_000.0
STEPS = 2_000_000
LEAST_STEP_S = 0.02
LEAST_SLEEPING_PERIOD_S = 0.2  # stopping and starting the radio take nearly half of it
TARGETS_WITH_SLEEP = 16  # more have turns too short for a clock that is 1% off
FILE_BYTES = 500_000_000
SITE_FILE_BYTES = 20_000_000
MAP_POINTS_PER_SIDE = 64
OBSTACLES = 1000
CORNERS = 200
ZONES = 100
ZONE_NAME_CHARACTERS = 100
PICTURE_BYTES = 5_000_000
