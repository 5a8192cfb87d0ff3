"""What is known of the camera that took a frame."""

from chartscan._camera.model import Camera
from chartscan._core.options import Options
from chartscan._core.tone import ToneCurve
from chartscan._sources.frame import Frame


def camera_for(frame: Frame, options: Options) -> Camera:
    """The tone curve is --gamma's, else the profile's, else the file's own, else gamma 2.2."""
    given = None if options.gamma is None else ToneCurve.parse(options.gamma)
    return Camera(tone=given or frame.tone or ToneCurve())
