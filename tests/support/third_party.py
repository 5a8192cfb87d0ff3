"""Real frames with a fault added by code that shares nothing with the simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import ndimage, signal

from chartscan._analysis import stage
from chartscan._core.options import Options
from chartscan._sources.open import read_frame
from chartscan._sources.pixels import frame_of

_YUV = np.array([[0.299, 0.587, 0.114], [-0.14713, -0.28886, 0.436], [0.615, -0.51499, -0.10001]])


@cache
def real_scene(path, setup="auto"):
    """The frame's folder is named after its chart."""
    options = Options(chart=path.parent.name, setup=setup)
    return stage(read_frame(path, options), options)


def codes_of(scene):
    return scene.frame.pixels / scene.frame.full_scale


def showing(scene, codes):
    """The same view with other pixels, stored in 8 bits."""
    return replace(scene, frame=frame_of(np.rint(np.clip(codes, 0, 1) * 255).astype(np.uint8), ""))


def with_headroom(codes):
    return 0.22 + 0.56 * codes


def samples_per_microsecond(scene):
    return scene.mapping.jacobian(np.zeros(2))[0, 0] / scene.chart.microseconds_per_unit


def second_order(codes, rate, mhz, damping):
    """Sampled so that its step response is the continuous filter's."""
    omega = 2 * np.pi * mhz / rate
    b, a, _ = signal.cont2discrete(([omega**2], [1, 2 * damping * omega, omega**2]), 1)
    filtered = signal.lfilter(b[0], a, codes - codes[:, :1], axis=1) + codes[:, :1]
    # Registration would follow the filter's delay.
    return moved(filtered, -round(1.3 / omega + 0.5))


def moved(codes, right, down=0):
    return ndimage.shift(codes, (down, right, 0)[: codes.ndim], order=1, mode="nearest")


def ghosted(codes, samples, level):
    return (codes + level * moved(codes, samples)) / (1 + level)


def streaked(codes, samples, share):
    """`share` of each step arrives with a time constant of `samples`."""
    keep = np.exp(-1 / samples)
    slow = signal.lfilter([1 - keep], [1, -keep], codes - codes[:, :1], axis=1) + codes[:, :1]
    return (1 - share) * codes + share * slow


def with_chroma(codes, change):
    """`change` takes and returns U + iV."""
    y, u, v = np.moveaxis(codes @ _YUV.T, -1, 0)
    chroma = change(u + 1j * v)
    return np.stack([y, chroma.real, chroma.imag], axis=-1) @ np.linalg.inv(_YUV).T
