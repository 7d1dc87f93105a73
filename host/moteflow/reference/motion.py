"""The motion models of moteflow.site.Motion, on arrays with one particle in each row.

The columns are the model's states. `jump` has one more, its mode: 0 straight, 1 left, 2 right.
"""

import numpy as np
from numpy.random import Generator

from moteflow.site import Motion
from moteflow.site.model import Area
from moteflow.site.motion import JUMP_TRANSITIONS
from moteflow.site.sensing import Floats

# Which of a step's draws are standard normal (n) and which uniform from 0 to 1 (u).
NOISE_COLUMNS = {"walk": "nn", "disc": "uu", "velocity": "nn", "turn": "nnn", "jump": "nu"}

_MODE_THRESHOLDS = np.cumsum(JUMP_TRANSITIONS, axis=1)[:, :2]
_TURN_BY_MODE = np.array([0.0, 1.0, -1.0])


def draw_noise(motion: Motion, count: int, random: Generator) -> Floats:
    kinds = NOISE_COLUMNS[motion.kind]
    return np.column_stack(
        [random.standard_normal(count) if k == "n" else random.random(count) for k in kinds]
    )


def predict(motion: Motion, states: Floats, noise: Floats) -> Floats:
    """One step with the given draws (see NOISE_COLUMNS), before jitter and walls."""
    if motion.kind == "walk":
        return states + motion.stride_m * noise
    if motion.kind == "disc":
        radius_m = motion.stride_m * np.sqrt(noise[:, :1])
        return states + radius_m * _direction(2 * np.pi * noise[:, 1])
    if motion.kind == "jump":
        return _jump(motion, states, noise)
    moved, kick = states.copy(), motion.kick_m * noise[:, :2]
    travel = velocity = states[:, 2:4]
    if motion.kind == "turn":
        # The chord of an arc points half way round it, and is shorter than the arc.
        half_turn = _direction(states[:, 4] / 2)
        chord = _rotated(velocity, half_turn)
        travel = chord * np.sinc(states[:, 4:] / (2 * np.pi))
        velocity = _rotated(chord, half_turn)
        moved[:, 4] += motion.turn_noise_rad * noise[:, 2]
    moved[:, :2] += travel + kick / 2
    moved[:, 2:4] = motion.damping * velocity + kick
    return moved


def reflect(motion: Motion, area: Area, states: Floats) -> Floats:
    """Bounce off the walls, as often as it takes. An open field leaves the states as they are."""
    if not area.walls:
        return states
    states = states.copy()
    for axis, (low, high) in enumerate((area.x, area.y)):
        if low <= states[:, axis].min() and states[:, axis].max() <= high:
            continue
        bounces, rest = np.divmod(states[:, axis] - low, high - low)
        mirrored = bounces % 2 == 1
        states[:, axis] = np.where(mirrored, high - rest, low + rest)
        if motion.kind in ("velocity", "turn"):
            states[mirrored, 2 + axis] *= -1
        elif motion.kind == "jump":
            states[mirrored, 2] = (np.pi, 0.0)[axis] - states[mirrored, 2]
    return states


def advance(
    motion: Motion, area: Area, states: Floats, random: Generator, noise: Floats | None = None
) -> Floats:
    """A filter's whole prediction: motion, jitter and walls."""
    if noise is None:
        noise = draw_noise(motion, len(states), random)
    moved = predict(motion, states, noise)
    if motion.jitter_m:
        moved[:, :2] += motion.jitter_m * random.standard_normal((len(moved), 2))
    return reflect(motion, area, moved)


def start_states(motion: Motion, area: Area, count: int, random: Generator) -> Floats:
    draws = random.standard_normal((count, motion.states))
    states = np.array(motion.start) + np.array(motion.start_spread) * draws
    if not motion.known_start:
        states[:, :2] = random.uniform(*area.bounds, size=(count, 2))
    return reflect(motion, area, with_mode(motion, states))


def with_mode(motion: Motion, states: Floats) -> Floats:
    """Particles from bare states. A jump target is taken to be going straight."""
    return np.column_stack([states, np.zeros(len(states))]) if motion.kind == "jump" else states


def without_mode(motion: Motion, particles: Floats) -> Floats:
    """Bare states that a Gaussian can be fitted to: headings lie within π of their mean."""
    if motion.kind != "jump":
        return particles
    states = particles[..., :3].copy()
    pointer = np.exp(1j * states[..., 2])
    middle = np.angle(pointer.sum(axis=-1, keepdims=True))
    states[..., 2] = middle + np.angle(pointer * np.exp(-1j * middle))
    return states


def _jump(motion: Motion, states: Floats, noise: Floats) -> Floats:
    mode = (noise[:, 1:] >= _MODE_THRESHOLDS[states[:, 3].astype(int)]).sum(axis=1)
    turn_rad = motion.turn_rad * _TURN_BY_MODE[mode] + motion.turn_noise_rad * noise[:, 0]
    heading = states[:, 2] + turn_rad
    return np.column_stack([states[:, :2] + motion.stride_m * _direction(heading), heading, mode])


def _direction(angle_rad: Floats) -> Floats:
    return np.column_stack([np.cos(angle_rad), np.sin(angle_rad)])


def _rotated(vectors: Floats, direction: Floats) -> Floats:
    (x, y), (cos, sin) = vectors.T, direction.T
    return np.column_stack([x * cos - y * sin, x * sin + y * cos])
