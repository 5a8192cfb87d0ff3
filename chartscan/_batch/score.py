"""The one number that ranks cameras."""

from chartscan._limits.sets import load_limits
from chartscan._report.model import Report

RESOLUTION = "resolution.horizontal.center"
SCORE_RULE = (
    "The score is the horizontal resolution at the centre, as a percentage of its limit. "
    "If any limit fails, it is held to 100 and multiplied by the share of limits that do not. "
    "With no resolution it is 0."
)


def score_of(report: Report) -> float:
    """See `SCORE_RULE`. Where the limits leave resolution free, a camera's usual one stands in."""
    resolution = report[RESOLUTION].value if RESOLUTION in report else None
    limits = report.criteria.get(RESOLUTION), load_limits(None, "camera").limits[RESOLUTION]
    score = 100 * (resolution or 0) / next(limit.min for limit in limits if limit and limit.min)
    verdicts = [found.verdict for found in report.measurements.values() if found.verdict]
    if "fail" in verdicts:
        score = min(score, 100) * (1 - verdicts.count("fail") / len(verdicts))
    return round(score, 1)
