"""What was wrong with the way the chart was shown, which its carrier can mend."""

from typing import Literal, TypeAlias

import numpy as np

from chartscan._report.model import Report

Flaw: TypeAlias = Literal["too_far", "too_close", "moving", "glare", "unclear"]

CURES: dict[Flaw, str] = {
    "too_far": "too far: come closer",
    "too_close": "too close: step back until the whole sheet shows",
    "moving": "moving: hold the sheet still, or lean it on something",
    "glare": "glare: tilt the sheet a little, away from the light",
    "unclear": "too far, or partly hidden: come closer, and hold the sheet by its edges",
}

_CENTERS = ("resolution.horizontal.center", "resolution.vertical.center")
# Of the frame's height. A chart this large that shows no lines is the camera's fault.
_NEAR = 0.25
# Pixels. On a lower sheet a gray step is under five of them wide, and its neighbours spill in.
_SMALLEST = 60
# Of the chart's size. A sheet that reaches further out of the frame has lost a part.
_OVERHANG = 0.05


def flaw_of(report: Report) -> Flaw | None:
    codes = {notice.code for notice in report.notices or ()}
    if report.setup == "camera" and report.frame:
        corners, size = (
            np.array(report.registration.corners),
            (report.frame.width, report.frame.height),
        )
        height = float(np.linalg.norm(corners[0] - corners[3]))
        # Only a chart that is sighted by its markers can be so small.
        is_far = height < _NEAR * min(size)
        is_cut = max(-corners.min(), (corners - size).max()) > _OVERHANG * height
        statuses = {report[key].status for key in _CENTERS if key in report}
        has_size = "density.nominal" in report and report["density.nominal"].value is not None
        is_size_unread = "variant_assumed" in codes and not has_size
        # An enlarged picture's bound comes from its raster, at any distance.
        is_unread = statuses - {"measured", "at_least"} and "enlarged" not in codes
        if is_far and (is_unread or is_size_unread or height < _SMALLEST):
            return "too_far"
        if is_cut and report.verdict == "incomplete":
            return "too_close"
    return "glare" if "glare" in codes else None
