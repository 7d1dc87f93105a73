"""The places in the config's rows, for the sensor models of all backends."""

if False:  # types only
    from typing import Final

# A sensor's row.
MODEL: "Final" = 0  # an index into config["laws"]
NODE: "Final" = 1
X: "Final" = 2
Y: "Final" = 3
CIRCLE: "Final" = 4  # a full turn of a circular reading, or 0
THRESHOLD: "Final" = 5  # between the two values of a binary reading, or 0
PARAMS: "Final" = 6  # for its model alone, which unpacks them; mote/config.pyi lists them

# Of the params of rssi, power_law and lamp, those that a common level changes.
OFFSET: "Final" = 2
LOG_GAIN: "Final" = 3
KNEE: "Final" = 5  # of lamp alone

# An axis of the radio maps is low, shift, gain, and its number of
POINTS: "Final" = 3
