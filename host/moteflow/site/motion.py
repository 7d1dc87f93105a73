"""A site's motion model with every default filled in, per step rather than per second."""

import math
from dataclasses import dataclass

from moteflow.site.model import STATES, Site

# Row: the previous mode (straight, left, right). Coates prints the transpose.
JUMP_TRANSITIONS = ((0.75, 0.125, 0.125), (0.65, 0.3, 0.05), (0.65, 0.05, 0.3))

_WALK_PER_SPEED = 0.7  # m/√s of random walk for each m/s of typical speed
_VELOCITY_MEMORY_S = 4.0
_JUMP_JITTER_PER_STRIDE = 0.06


@dataclass(frozen=True)
class Motion:
    """With n standard normal, one step of each kind is:

    walk      p += stride_m n
    disc      p += a point uniform in a disc of radius stride_m
    velocity  a = kick_m n;  p += v + a/2;  v = damping v + a
    turn      the same on an arc of angle ω, which also rotates v;  ω += turn_noise_rad n
    jump      heading += (0, +turn_rad or -turn_rad by mode) + turn_noise_rad n;
              p += stride_m along the heading

    The filter then adds jitter_m n to p. Walls reflect. v is in m per step, ω in rad per step.
    """

    kind: str
    stride_m: float
    kick_m: float
    damping: float
    turn_rad: float
    turn_noise_rad: float
    jitter_m: float
    # The Gaussian belief as the first step opens. Without `known_start`, x and y are instead
    # uniform over the area.
    start: tuple[float, ...]
    start_spread: tuple[float, ...]
    known_start: bool
    vague_spread: tuple[float, ...]  # of each state when nothing is known about the target

    @property
    def states(self) -> int:
        return len(STATES[self.kind])


def motion_of(site: Site) -> Motion:
    target, period_s, kind = site.target, site.period, site.target.motion
    travel_m = target.speed * period_s
    damping = math.exp(-period_s / _VELOCITY_MEMORY_S) if kind == "velocity" else 1.0
    if target.acceleration is None:
        # The kick at which the damped velocity settles at the typical speed.
        kick_m = travel_m * math.sqrt((1 - math.exp(-2 * period_s / _VELOCITY_MEMORY_S)) / 2)
    else:
        kick_m = target.acceleration * period_s**2
    turn_noise = target.turn_noise
    if turn_noise is None:
        turn_noise = math.sqrt(0.001) if kind == "jump" else 0.1 * math.sqrt(period_s)
    jitter_m = site.tracker.jitter
    if jitter_m is None:
        # Only `jump` has no noise on position, so only there do the particles collapse.
        needed = kind == "jump" and site.tracker.form == "default"
        jitter_m = _JUMP_JITTER_PER_STRIDE * travel_m if needed else 0.0

    (x0, x1), (y0, y1) = site.area.x, site.area.y
    hidden = (math.pi,) if kind == "jump" else (0.7 * travel_m, 0.7 * travel_m, 0.2 * period_s)
    count = len(STATES[kind])
    vague = ((x1 - x0) / math.sqrt(12), (y1 - y0) / math.sqrt(12), *hidden)[:count]
    per_step = (1.0, 1.0, 1.0) if kind == "jump" else (1.0, 1.0, period_s, period_s, period_s)
    start, spread = ((x0 + x1) / 2, (y0 + y1) / 2, 0.0, 0.0, 0.0)[:count], vague
    if target.start and target.start_spread:
        start = tuple(value * unit for value, unit in zip(target.start, per_step))
        spread = tuple(value * unit for value, unit in zip(target.start_spread, per_step))
    walk_m = _WALK_PER_SPEED * target.speed * math.sqrt(period_s)
    return Motion(
        kind=kind,
        stride_m=walk_m if kind == "walk" else travel_m,
        kick_m=kick_m,
        damping=damping if target.damping is None else target.damping,
        turn_rad=target.turn,
        turn_noise_rad=turn_noise * (period_s if kind == "turn" else 1.0),
        jitter_m=jitter_m,
        start=start,
        start_spread=spread,
        known_start=target.start is not None,
        vague_spread=vague,
    )
