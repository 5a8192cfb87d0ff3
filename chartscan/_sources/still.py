"""Decodes picture files: with Pillow, or with OpenCV or tifffile what it would cut to 8 bits."""

import io
import re
import struct
from contextlib import suppress
from dataclasses import replace
from typing import Any, BinaryIO

import cv2
import numpy as np
from PIL import ExifTags, Image

from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.extras import require
from chartscan._core.muting import muted_warnings
from chartscan._core.notices import Notice
from chartscan._sources.bounds import MAX_PIXELS, check_size
from chartscan._sources.frame import Frame
from chartscan._sources.kinds import HEAD_BYTES, picture_format, why_no_picture
from chartscan._sources.metadata import exif_tags, shot_of, tiff_tags, time_of, tone_of
from chartscan._sources.pixels import frame_of, upright
from chartscan._sources.quiet import muted_stderr

_Tag = ExifTags.Base
# Pillow, its plug-ins and OpenCV raise these for a broken file.
_BROKEN = (
    *(OSError, ValueError, SyntaxError, EOFError, RuntimeError, ArithmeticError),
    *(LookupError, TypeError, struct.error, cv2.error),
)
_DIRECT_MODES = ("L", "LA", "RGB", "RGBA", "I", "F", "I;16", "I;16B", "I;16L")
# A picture of more pixels than this is copied in bands of this many rows.
_LARGE, _BAND = 4_000_000, 64
_TIFF_WHITE_IS_ZERO, _TIFF_RGB, _TIFF_PLANES, _TIFF_FLOAT = 0, 2, 2, 3
# A compressed TIFF is read this many bytes at a time.
_TIFF_BUFFER = 2**21
_PNG_END, _JPEG_SCAN, _JPEG_END = b"IEND\xaeB`\x82", b"\xff\xda", b"\xff\xd9"
_PNM_HEADER = re.compile(
    rb"P([1-6Ff])" + rb"(?:\s|#[^\n]*\n)+(\d+)" * 2 + rb"(?:\s|#[^\n]*\n)+(\S+)"
)


def decode_still(data: bytes, name: str) -> Frame:
    return read_still(io.BytesIO(data), name)


def read_still(file: BinaryIO, name: str) -> Frame:
    head = file.read(HEAD_BYTES)
    file.seek(0)
    kind = picture_format(head)
    if kind is None:
        raise InputError(f"{name} {why_no_picture(head)}")
    if head.startswith(b"MM\0+"):
        raise InputError(f"{name} is a big-endian BigTIFF. Save it as a plain TIFF or as PNG.")
    try:
        with muted_warnings():
            pixels, info, tags = _decode(file, kind, name)
        shot = shot_of(tags)
        # The TIFF decoders have already turned the picture upright.
        frame = frame_of(pixels if kind == "TIFF" else upright(pixels, shot.orientation), name)
        # So has the HEIC plug-in, which then hides the tag. A lens's profile needs it.
        shot = replace(shot, orientation=info.get("original_orientation") or shot.orientation)
    except Image.DecompressionBombError:
        raise InputError(
            f"{name} is over the limit of {MAX_PIXELS // 10**6} MP. Crop it to the chart."
        ) from None
    except MemoryError:
        raise InputError(f"{name} is too large for this computer's memory. Crop it.") from None
    except _BROKEN:
        raise InputError(
            f"{name} is a cut-off or damaged {kind} file. Copy or save it again."
        ) from None
    notices = (*frame.notices, *_further_pages(file, kind))
    return replace(frame, shot=shot, tone=tone_of(info, tags), time=time_of(tags), notices=notices)


def _further_pages(file: BinaryIO, kind: str) -> list[Notice]:
    """A thumbnail or a smaller copy of the first page is no page of its own."""
    if kind != "TIFF":
        return []
    import tifffile

    file.seek(0)
    count = 1
    # Damage after the first page does not spoil that page.
    with suppress(Exception), muted_stderr(), tifffile.TiffFile(file) as tiff:
        count += sum(not getattr(page, "is_reduced", False) for page in tiff.pages[1:])
    text = f"The file has {count} pages, and only the first was read. Save another by itself."
    return [Notice("several_pages", text)] if count > 1 else []


def _decode(file: BinaryIO, kind: str, name: str) -> tuple[Array, dict, dict[int, Any]]:
    """Returns the pixels, Pillow's notes on the file, and its EXIF tags."""
    if kind == "TIFF":
        return _decode_tiff(file, name)
    data = file.read()
    if kind == "PPM" and (pixels := _deep_pnm(data, name)) is not None:
        return pixels, {}, {}
    if kind == "HEIF":
        require("pillow_heif", "pillow-heif", f"{name} is HEIC. Opening it").register_heif_opener()
    with Image.open(io.BytesIO(data), formats=[kind]) as image:
        check_size(*image.size, name)
        if kind == "PNG" and data[24] == 16:
            # Pillow would decode the whole file to look for EXIF after the pixels.
            return _with_opencv(data), image.info, exif_tags(Image.Image.getexif(image))
        pixels = pixels_of(image)
        if kind == "PNG" and data.rfind(_PNG_END) < 0:
            raise EOFError
        if kind == "JPEG" and _is_cut_jpeg(data, pixels):
            raise EOFError
        return pixels, image.info, exif_tags(image.getexif())


def _is_cut_jpeg(data: bytes, pixels: Array) -> bool:
    """libjpeg takes zeros for pixels, and paints gray where a closed file runs short."""
    if data.endswith(bytes(64)) and _JPEG_END not in data[data.rfind(_JPEG_SCAN) :]:
        return True
    if (pixels[-1, -1] != 128).any():
        return False
    # If the gray was painted in, more bytes change it.
    longer = data[: data.rfind(_JPEG_END)] + bytes(range(255)) * 8 + _JPEG_END
    with Image.open(io.BytesIO(longer), formats=["JPEG"]) as image:
        return not np.array_equal(pixels_of(image), pixels)


def _decode_tiff(file: BinaryIO, name: str) -> tuple[Array, dict, dict[int, Any]]:
    """Reads from the file itself, which may be as large as its pixels."""
    tags = tiff_tags(file)
    file.seek(0)
    if _Tag.DNGVersion in tags:
        raise InputError(f"{name} is a RAW file. Give it the ending .dng.")
    check_size(tags[_Tag.ImageWidth], tags[_Tag.ImageLength], name)
    bits = np.max(tags.get(_Tag.BitsPerSample, 1))
    colors = tags.get(_Tag.PhotometricInterpretation)
    is_float = np.max(tags.get(_Tag.SampleFormat, 1)) == _TIFF_FLOAT
    if (bits > 8 and colors == _TIFF_RGB) or (is_float and bits != 32):
        return _deep_tiff(file, tags), {}, tags
    with muted_stderr(), Image.open(file, formats=["TIFF"]) as image:
        pixels = pixels_of(image)
    return (~pixels if bits == 16 and colors == _TIFF_WHITE_IS_ZERO else pixels), {}, tags


def _deep_tiff(file: BinaryIO, tags: dict[int, Any]) -> Array:
    """OpenCV holds the file, a strip and the pixels at once, so it gets what tifffile cannot do."""
    import tifffile

    samples = tags.get(_Tag.SamplesPerPixel, 1)
    is_in_planes = samples > 1 and tags.get(_Tag.PlanarConfiguration) == _TIFF_PLANES
    if samples > 4:
        raise ValueError("more channels than RGB and alpha")
    # Newer releases of tifffile pad a cut-off tile with zeros.
    tile_ends = np.add(tags.get(_Tag.TileOffsets, 0), tags.get(_Tag.TileByteCounts, 0))
    if np.max(tile_ends) > file.seek(0, io.SEEK_END):
        raise EOFError
    file.seek(0)
    # It fails in many ways: on damage, and on a compression that needs imagecodecs, such as LZW.
    with suppress(Exception), muted_stderr(), tifffile.TiffFile(file) as tiff:
        pixels = tiff.pages.first.asarray(maxworkers=1, buffersize=_TIFF_BUFFER)
        pixels = np.moveaxis(pixels, 0, 2) if is_in_planes else pixels
        return upright(pixels, shot_of(tags).orientation)
    if is_in_planes:
        raise ValueError("OpenCV would mix up the planes")
    file.seek(0)
    return _with_opencv(file.read())


def _deep_pnm(data: bytes, name: str) -> Array | None:
    """Decodes a PPM, PGM or PFM of more than 8 bits, and returns None for any other."""
    header = _PNM_HEADER.match(data)
    if not header or header[1] in b"14" or header[4] == b"255":
        return None
    check_size(int(header[2]), int(header[3]), name)
    if header[1] in b"Ff":
        return _with_opencv(data)
    white = int(header[4])
    if white < 255:
        return None
    pixels = _with_opencv(data)
    return pixels if white == 65535 else pixels / np.float32(white)


def pixels_of(image: Image.Image) -> Array:
    image.load()
    if image.mode in ("1", "L", "P", "RGB") and image.has_transparency_data:
        image = image.convert("RGBA")
    elif image.mode not in _DIRECT_MODES:
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    if image.width * image.height <= _LARGE:
        return np.asarray(image)
    # Taken whole, the picture would be copied twice by Pillow, so it is taken in bands.
    first = np.asarray(image.crop((0, 0, image.width, 1)))
    pixels = np.empty((image.height, *first.shape[1:]), first.dtype)
    for top in range(0, image.height, _BAND):
        bottom = min(top + _BAND, image.height)
        pixels[top:bottom] = image.crop((0, top, image.width, bottom))
    return pixels


def _with_opencv(data: bytes) -> Array:
    with muted_stderr():
        pixels = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_UNCHANGED)
    if pixels is None:
        raise ValueError("OpenCV cannot decode it")
    if pixels.ndim == 3 and pixels.shape[2] >= 3:
        for row in pixels:
            row[:, [0, 2]] = row[:, [2, 0]]
    return pixels
