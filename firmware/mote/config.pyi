"""The parts of node.json that a node reads, in format 1. The host's node_config writes them.

Like every .pyi here, this is for mypy and for readers, and never goes to a board. A row is a JSON
list, written as a tuple so that each place has a type. Units are those of mote.units.
"""

from array import array
from typing import Literal, TypeAlias, TypedDict

ModelName: TypeAlias = Literal["rssi", "power_law", "lamp", "bearing", "shadow", "table"]
DriftName: TypeAlias = Literal["velocity", "turn", "jump", "disc"]

# `height` is the sensor's above the target; `least` is log2 of the least distance², in Q16.
# height, least, level, slope, slope_shift, map_step, the map's columns, and its place in "maps".
# JSON has the map as base64 instead of the last two, until Sensors prepares the row.
RssiParams: TypeAlias = array[int]
# height, least, offset, log_gain in Q16, power
PowerParams: TypeAlias = list[int]
# height, least, offset, log_gain in Q16, exponent in Q10, knee (see mote.filter.lamp_noise) or 0
LampParams: TypeAlias = list[int]
# a full turn
BearingParams: TypeAlias = tuple[int]
# the reading in shadow, and the sides (a, b, c) of the triangle in which ax + by + c > 0
ShadowParams: TypeAlias = tuple[int, list[tuple[int, int, int]]]
# height, least, the shift of mote.backends.fixed.kernels.table, and the list of readings, which
# its model replaces by arrays
TableParams: TypeAlias = tuple[int, int, int, object]
Params: TypeAlias = RssiParams | PowerParams | BearingParams | ShadowParams

# mote.backends.sensor_row names the places.
SensorRow: TypeAlias = tuple[int, int, int, int, int, int, Params]
# low, shift, gain, points
MapAxis: TypeAlias = tuple[int, int, int, int]
# of one kind: its first sensor, its end, and how many are awake
Quota: TypeAlias = tuple[int, int, int]

class MotionParams(TypedDict):
    """Lengths and angles are per step."""

    kind: Literal["walk"] | DriftName
    walls: bool
    area: tuple[int, int, int, int]  # left, right, bottom, top
    wander: int  # the sd of a random stride
    stride: int
    kick: int
    damping: int  # in Q15
    turn: int
    turn_noise: int
    known_start: bool
    start: list[int]  # this and the spreads have a value for each state
    start_spread: list[int]
    vague_spread: list[int]

class Timeline(TypedDict):
    """docs/protocol.md explains the phases."""

    beacons_ms: list[int]
    readings_ms: int
    reading_slot_ms: int
    readings_by_ms: int
    gather_ms: int
    round_ms: int
    work_ms: int
    commit_ms: int
    repair_ms: int
    finish_ms: int
    hops: int
    patience_steps: int
    lead_in_steps: int

class InputParams(TypedDict):
    sensor: int
    kind: str
    possible: tuple[float, float]  # the least and greatest sample
    scale: tuple[int, int]  # gain and divisor, from a sample to a reading
    zero: int
    circle: int

class SvmParams(TypedDict):
    particles: list[int]  # of each A node
    exchange: int  # how many of them emigrate
    rounds: tuple[int, int, int]  # until the keeper settles, the nodes may ask, and they give up
    most_points: int  # of the machine; with 0, the last three keys are absent
    always: bool
    first_binary: int
    places: list[int]
    penalty: int  # in Q12

class LevelParams(TypedDict):
    """Of one kind of sensor. An offset is in 1/256 of the kind's typical noise."""

    first: int  # of its sensors, which follow each other
    noises: list[int]  # of each, over the typical one, in Q12
    has_gain: bool
    shift: int  # the fit counts in 2^shift offsets, or more
    least: int  # offset
    most: int
    start: tuple[int, int]  # variances: of the offset, and of the gain in Q20
    drift: tuple[int, int]  # the same, per step

class ObstacleParams(TypedDict):
    """A grid of square cells, whose outermost ones are free."""

    left: int
    bottom: int
    shift: int  # a cell's side is 2^shift
    columns: int
    rows: int
    cost: int  # per step, of being in a taken cell
    cells: str  # base64 of a bit per cell, row by row, the lowest bit first

class SleepParams(TypedDict):
    beacon_ms: int
    ask_turns: int  # from one question for the time to the next
    search_turns: int  # the same, while nobody answers

class Config(TypedDict):
    """A node has the keys of its class and of its tracker only."""

    # All nodes.
    id: int
    nodes: int
    a_nodes: int
    period_ms: int  # of a step
    targets: int  # absent with one
    timeline: Timeline
    site_tag: int
    config_tag: int
    key: str
    inputs: list[InputParams]
    apps: list[int]  # when to send the estimate, or to listen for it; absent unless an app needs it
    # The tag.
    target: int  # its place among the targets; absent with one
    sleep: SleepParams  # absent unless it sleeps
    # Class B.
    relay: bool
    parents: list[int]
    turn: int | None
    # Class A.
    tracker: str
    backend: str
    particles: int
    published: bool
    seed: int
    first_step: int
    found_after_ms: int  # absent, but for the start after an update over the air
    first_step_ms: int  # likewise: the step in which the others join need not last a period
    slot_ms: int
    motion: MotionParams
    laws: list[ModelName]  # the sensor models in use
    sensors: list[SensorRow]
    map_axes: list[MapAxis]  # x, then y; empty without radio maps
    maps: list[bytearray]  # never stored: Sensors takes them out of the rows
    quotas: list[Quota]  # empty where all sensors are awake
    levels: list[LevelParams]  # absent where none is followed
    raw_light: bool  # never stored: with it, the lamp model leaves its noise uneven
    obstacles: ObstacleParams  # absent without any
    share_ms: int  # when to send its readings as a B node does; absent if it does not
    # quantized
    bits: int
    # For an uplink, each A node's place in a round, or empty for a tree. For mixture, a length.
    chain: list[int] | int
    # flow and flow_all
    draws: list[str]
    probe_draws: list[str]
    step_noises: list[int]
    most_readings: int
    # mixture
    components: int
    proposal: int
    kernels: int
    kernel_spread: int
    least_spread: int
    search_radius: int
    detects_above: list[int]
    places: list[int]
    # svm
    svm: SvmParams
