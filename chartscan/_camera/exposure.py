"""Comparing exposures."""

from chartscan._camera.profile import Exposure
from chartscan._sources.frame import Frame


def exposure_of(frame: Frame) -> Exposure:
    shot = frame.shot
    return Exposure(shot.exposure_s or None, shot.f_number or None, shot.iso or None)


def exposure_ratio(exposure: Exposure, other: Exposure) -> float | None:
    """How many times brighter one scene is recorded at the first. None without shutter times.

    A manual lens states no aperture; what either leaves out is taken as unchanged.
    """
    if not (exposure.seconds and other.seconds):
        return None
    ratio = exposure.seconds / other.seconds
    if exposure.f_number and other.f_number:
        ratio *= (other.f_number / exposure.f_number) ** 2
    if exposure.iso and other.iso:
        ratio *= exposure.iso / other.iso
    return ratio
