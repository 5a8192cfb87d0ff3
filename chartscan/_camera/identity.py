"""Whether a profile is of the camera, lens and zoom that took a frame."""

import math

from chartscan._camera.profile import FORMAT, Profile
from chartscan._camera.sensor import Sensor
from chartscan._sources.frame import Frame

# Phones round the focal length differently from shot to shot; one click of a zoom is more.
_SAME_ZOOM = 0.015


def blank_profile(frame: Frame) -> Profile:
    shot = frame.shot
    return Profile(
        format=FORMAT,
        size=Sensor.of(frame).size,
        raw=shot.raw,
        camera=shot.camera or None,
        lens=shot.lens or None,
        focal_length_mm=shot.focal_length_mm or None,
        digital_zoom=shot.digital_zoom or None,
    )


def misfit(profile: Profile, frame: Frame, sensor: Sensor) -> str | None:
    """How the frame differs, if it does. What EXIF does not state cannot differ."""
    shot = frame.shot
    if profile.raw != shot.raw:
        kinds = ("a picture that the camera developed", "a RAW file")
        return f"it is {kinds[shot.raw]}, not {kinds[profile.raw]}"
    for what, known, stated in (
        ("camera", profile.camera, shot.camera),
        ("lens", profile.lens, shot.lens),
    ):
        if known and stated and known.casefold().split() != stated.casefold().split():
            return f"its {what} is {stated!r}, not {known!r}"
    if sensor.size != profile.size:
        return "its size is {}×{} pixels, not {}×{}".format(*sensor.size, *profile.size)
    known_mm, stated_mm = profile.focal_length_mm, shot.focal_length_mm
    if known_mm and stated_mm and not math.isclose(known_mm, stated_mm, rel_tol=_SAME_ZOOM):
        return f"its zoom (focal length) is {stated_mm:g} mm, not {known_mm:g} mm"
    known_zoom, stated_zoom = profile.digital_zoom or 1, shot.digital_zoom or 1
    has_exif = profile.camera and shot.camera
    if has_exif and not math.isclose(known_zoom, stated_zoom, rel_tol=_SAME_ZOOM):
        return f"its digital zoom is {stated_zoom:g}×, not {known_zoom:g}×"
    return None
