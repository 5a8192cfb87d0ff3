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
    """The reason why they do not belong together. What EXIF does not state cannot differ."""
    shot = frame.shot
    if profile.raw != shot.raw:
        kinds = ("pictures that the camera developed", "RAW files")
        return f"the profile is for {kinds[profile.raw]}, not for {kinds[shot.raw]}"
    for what, known, stated in (
        ("camera", profile.camera, shot.camera),
        ("lens", profile.lens, shot.lens),
    ):
        if known and stated and known.casefold().split() != stated.casefold().split():
            return f"the profile is for the {what} {known!r}, not {stated!r}"
    if sensor.size != profile.size:
        return "the profile is for a size of {}×{} pixels, not {}×{}".format(
            *profile.size, *sensor.size
        )
    known_mm, stated_mm = profile.focal_length_mm, shot.focal_length_mm
    if known_mm and stated_mm and not math.isclose(known_mm, stated_mm, rel_tol=_SAME_ZOOM):
        return f"the profile is for a zoom (focal length) of {known_mm:g} mm, not {stated_mm:g} mm"
    known_zoom, stated_zoom = profile.digital_zoom or 1, shot.digital_zoom or 1
    has_exif = profile.camera and shot.camera
    if has_exif and not math.isclose(known_zoom, stated_zoom, rel_tol=_SAME_ZOOM):
        return f"the profile is for a digital zoom of {known_zoom:g}×, not {stated_zoom:g}×"
    return None
