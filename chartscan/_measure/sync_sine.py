"""Fits a line's course with a parabola, a sine of any frequency, and steps at given places."""

from dataclasses import dataclass

import numpy as np

from chartscan._core.arrays import Array

# Waves in a picture height. Mains hum gives one to a few; a slower wave is no more than a parabola.
_CYCLES = np.geomspace(0.9, 12, 180, dtype=np.float32)
# Of a frequency: how far from it a second fit looks.
_NEAR = 0.2


@dataclass(frozen=True, eq=False)
class Sine:
    """Places are in picture heights."""

    cycles: float
    # Of the cosine and of the sine.
    amplitudes: Array
    parabola: Array
    steps: Array
    scatter: float

    def wave(self, places: Array) -> Array:
        angles = 2 * np.pi * self.cycles * places
        return self.amplitudes[0] * np.cos(angles) + self.amplitudes[1] * np.sin(angles)

    def course(self, places: Array) -> Array:
        return self.wave(places) + np.polyval(self.parabola, places)


def fit_sine(
    places: Array, course: Array, weights: Array, steps_after: Array, near: float | None = None
) -> Sine:
    """`steps_after` holds indices of places. With `near`, only frequencies near it are tried."""
    cycles = _CYCLES if near is None else _CYCLES[np.abs(_CYCLES / near - 1) < _NEAR]
    root = np.sqrt(weights)[:, None]
    fixed = np.hstack([np.vander(places, 3), np.arange(len(places))[:, None] > steps_after]) * root
    solver = np.linalg.solve(fixed.T @ fixed + 1e-12 * np.eye(fixed.shape[1]), fixed.T)

    def beyond_fixed(columns: Array) -> Array:
        weighted = columns * root
        return weighted - fixed @ (solver @ weighted)

    angles = (2 * np.pi * places[:, None]).astype(np.float32) * cycles
    whole = np.cos(angles), np.sin(angles)
    cos, sin = map(beyond_fixed, whole)
    cc, ss, cs = (np.einsum("yf,yf->f", *pair) for pair in ((cos, cos), (sin, sin), (cos, sin)))
    c, s = course * root[:, 0] @ cos, course * root[:, 0] @ sin
    a, b = np.array([ss * c - cs * s, cc * s - cs * c]) / np.maximum(cc * ss - cs**2, 1e-9)
    best = np.argmax(a * c + b * s)
    rest = (course - a[best] * whole[0][:, best] - b[best] * whole[1][:, best]) * root[:, 0]
    terms = solver @ rest
    scatter = float(np.sqrt(np.sum((rest - fixed @ terms) ** 2) / weights.sum()))
    return Sine(float(cycles[best]), np.array([a[best], b[best]]), terms[:3], terms[3:], scatter)
