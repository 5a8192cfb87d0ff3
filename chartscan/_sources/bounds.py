"""The largest and smallest picture that is read."""

from chartscan._core.errors import InputError

# Above a 150 MP medium-format back, and within 4 GB of memory.
MAX_PIXELS = 160_000_000
# Pixels. OpenCV resamples with 16-bit coordinates.
MAX_SIDE = 32_000
# Pixels. Nothing can be measured in less, not even an edge.
MIN_SIDE = 8
# Holds the largest picture as uncompressed 16-bit RGB. Video files have no limit.
MAX_FILE_BYTES = 2**30


def check_size(width: int, height: int, name: str) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(
            f"{name} is {width}×{height} pixels, over the limit of {MAX_PIXELS // 10**6} MP and "
            f"{MAX_SIDE} pixels a side. Crop it to the chart."
        )
    if min(width, height) < MIN_SIDE:
        raise InputError(f"{name} is only {width}×{height} pixels: too small to show a chart.")
