"""What is known of the camera that took a frame."""

from chartscan._camera.model import Camera
from chartscan._core.options import Options
from chartscan._core.tone import ToneCurve
from chartscan._sources.frame import Frame


def camera_for(frame: Frame, options: Options) -> Camera:
    """The tone curve is --gamma's, else the profile's, else the file's own, else gamma 2.2."""
    given = None if options.gamma is None else ToneCurve.parse(options.gamma)
    if options.camera is None:
        return Camera(tone=given or frame.tone or ToneCurve())
    # Most frames have no profile, and a cold start should not pay for reading one.
    from chartscan._camera.profile import load_profile
    from chartscan._camera.profiled import profiled_camera

    return profiled_camera(load_profile(options.camera), options.camera, frame, given)
