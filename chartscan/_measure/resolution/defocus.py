"""Whether a camera's blur at one place is enough to take lines that it shows elsewhere (ours)."""

from chartscan._core.arrays import Array
from chartscan._measure.resolution.edge_width import blur_near
from chartscan._measure.resolution.view import View

OUT_OF_FOCUS = "the picture is too soft there for its lines"
# In periods of the lines: a Gaussian of this standard deviation leaves them 30%, which a camera's
# processing may wipe out.
_TAKING_BLUR = 0.25
# Chart heights around the place in which edges are read.
_AROUND = 0.14


def is_out_of_focus(view: View, pixel: Array, tvl: float) -> bool:
    """`tvl` is in reported lines. A tilted sensor blurs one side, so only edges nearby can tell."""
    scene = view.scene
    if scene.setup != "camera":
        return False
    least = _TAKING_BLUR * 2 * scene.frame.height / tvl
    blur = blur_near(scene, pixel, _AROUND * view.fill * scene.frame.height, least)
    return blur is not None and blur[0] > least
