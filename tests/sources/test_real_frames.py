"""One real frame gives one answer, however it was stored."""

import numpy as np
import pytest
import tifffile
from PIL import ExifTags, Image

import chartscan
from tests.support.clips import write_clip

GRAB = "ueit/generator_grab.bmp"


def test_an_h264_clip_that_opens_blank_agrees_with_the_labels(frames, expected, tmp_path):
    grab, labels = np.asarray(Image.open(frames / GRAB)), expected[GRAB]
    pictures = [np.zeros_like(grab)] * 5 + [np.full_like(grab, 128)] * 10 + [grab] * 12
    report = chartscan.analyze(
        write_clip(tmp_path / "grab.mp4", pictures, crf="20", preset="veryfast")
    )
    assert report.chart == labels["chart"]
    assert report.registration.center == pytest.approx(labels["center"], abs=labels["tolerance_px"])
    assert report["gray.steps"].value == labels["gray_steps"]
    for tvl, modulation in labels["burst_modulation"].items():
        burst = min(report.bursts, key=lambda burst: abs(burst.tvl - int(tvl)))
        assert burst.modulation == pytest.approx(modulation, abs=0.03 + 0.05 * modulation)


def save_turned(image, path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    image.transpose(Image.Transpose.ROTATE_90).save(path, "JPEG", quality=95, exif=exif)


WAYS = {
    "progressive": lambda image, path: image.save(path, "JPEG", quality=92, progressive=True),
    "cmyk": lambda image, path: image.convert("CMYK").save(path, "JPEG", quality=95),
    "webp": lambda image, path: image.save(path, "WEBP", quality=95),
    "gray": lambda image, path: image.convert("L").save(path, "PPM"),
    "palette": lambda image, path: image.quantize(256).save(path, "PNG"),
    "12 in 16": lambda image, path: tifffile.imwrite(
        path, np.asarray(image).astype(np.uint16) * 16
    ),
    "float": lambda image, path: tifffile.imwrite(
        path, np.asarray(image) / np.float32(255), photometric="rgb"
    ),
    "turned": save_turned,
}


@pytest.mark.parametrize("name", [GRAB, "ueit/jvc_s7700_svhs.png"])
def test_every_way_of_saving_a_frame_gives_its_answer(name, frames, tmp_path):
    original = chartscan.analyze(frames / name, "ueit")
    key = "resolution.horizontal.center"
    for way, save in WAYS.items():
        save(Image.open(frames / name), tmp_path / "copy")
        copy = chartscan.analyze(tmp_path / "copy", "ueit")
        assert copy.registration.center == pytest.approx(original.registration.center, abs=0.7), way
        assert copy[key].value == pytest.approx(original[key].value, rel=0.04), way
        assert copy["gray.steps"].value == original["gray.steps"].value, way
