"""Fits a parabola, steps at given places, and a sine found by a least-squares frequency search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array

# Waves in a picture height. Mains hum gives one to a few; a slower wave is no more than a parabola.
_CYCLES = np.geomspace(0.9, 12, 180, dtype=np.float32)


@dataclass(frozen=True)
class Step:
    after: int
    size: float
    # Of the misfit: what it would take away.
    share: float


@dataclass(frozen=True, eq=False)
class Sine:
    """Places are in picture heights."""

    cycles: float
    # Of the cosine and of the sine.
    amplitudes: Array
    parabola: Array
    steps: Array
    scatter: float
    # Searches for the one further step that would fit best.
    likeliest_step: Callable[[], Step]

    def wave(self, places: Array) -> Array:
        angles = 2 * np.pi * self.cycles * places
        return self.amplitudes[0] * np.cos(angles) + self.amplitudes[1] * np.sin(angles)

    def displacement(self, places: Array) -> Array:
        square, slope, constant = self.parabola.tolist()
        return self.wave(places) + (square * places + slope) * places + constant


def fit_sine(places: Array, displacement: Array, weights: Array, steps_after: Array) -> Sine:
    """`steps_after` holds indices of places."""
    root, each = np.sqrt(weights)[:, None], np.arange(len(places))
    fixed = np.hstack([np.vander(places, 3), each[:, None] > steps_after]) * root
    solver = np.linalg.solve(fixed.T @ fixed + 1e-12 * np.eye(fixed.shape[1]), fixed.T)

    def beyond_fixed(columns: Array) -> Array:
        weighted = columns * root
        return weighted - fixed @ (solver @ weighted)

    angles = (2 * np.pi * places[:, None]).astype(np.float32) * _CYCLES
    whole = np.cos(angles), np.sin(angles)
    cos, sin = map(beyond_fixed, whole)
    cc, ss, cs = (np.einsum("yf,yf->f", *pair) for pair in ((cos, cos), (sin, sin), (cos, sin)))
    determinant = np.maximum(cc * ss - cs**2, 1e-9)

    def amplitudes(c: Array, s: Array) -> tuple[Array, Array]:
        return (ss * c - cs * s) / determinant, (cc * s - cs * c) / determinant

    left = beyond_fixed(displacement[:, None])[:, 0]
    c, s = left @ cos, left @ sin
    a, b = amplitudes(c, s)
    explained = a * c + b * s
    best = np.argmax(explained)
    rest = (displacement - a[best] * whole[0][:, best] - b[best] * whole[1][:, best]) * root[:, 0]
    terms = solver @ rest
    misfit = float(np.sum((rest - fixed @ terms) ** 2))

    def likeliest_step() -> Step:
        # A slow sine can stand in for much of a step, so each frequency is tried with each place.
        steps = beyond_fixed(each[:, None] > each[:-1])
        with_cos, with_sin = steps.T @ cos, steps.T @ sin
        as_cos, as_sin = amplitudes(with_cos, with_sin)
        room = (steps**2).sum(axis=0)[:, None] - as_cos * with_cos - as_sin * with_sin
        gradient = (left @ steps)[:, None] - a * with_cos - b * with_sin
        sizes = gradient / np.maximum(room, 1e-6)
        gains = explained + sizes * gradient
        at = np.unravel_index(gains.argmax(), gains.shape)
        share = (gains[at] - explained[best]) / (misfit + 1e-30)
        return Step(int(at[0]), float(sizes[at]), float(share))

    scatter = float(np.sqrt(misfit / weights.sum()))
    wave = np.array([a[best], b[best]])
    return Sine(float(_CYCLES[best]), wave, terms[:3], terms[3:], scatter, likeliest_step)
