"""Tells what a file holds from its first bytes, since names lie."""

import re
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["picture", "raw", "video", "other"]

# Enough for every signature, and for a web page's opening.
HEAD_BYTES = 1024

# By Pillow's name for the format.
_PICTURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8",
    "BMP": rb"BM.{4}(\0{4}|.{8}[\x0c-\x7c]\0\0\0)",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WEBP": rb"RIFF....WEBP",
    "PPM": rb"P[1-6Ff]\s",
    "GIF": rb"GIF8[79]a",
    "JPEG2000": rb"\0\0\0\x0cjP  |\xffO\xffQ",
    "AVIF": rb"....ftyp(avi[fs]|mif1.{4,16}avif)",
    "HEIF": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
}
_RAW = rb"II\*\0....CR\x02|....ftypcrx |FUJIFILMCCD-RAW|IIR[OS]|MMOR|IIU\0"
_VIDEO = (
    rb"....(ftyp|moov|mdat|wide|styp)|RIFF....AVI |\x1aE\xdf\xa3|\0{2,3}\x01|FLV\x01|0&\xb2u|DHAV"
    rb"|IMKH|YUV4MPEG2|OggS|\x06\x0e\x2b\x34|(....)?G.{187}(....)?G.{187}(....)?G"
)
_WEB_PAGE = rb"(?i)<(!doctype html|html|head|body|script|meta|form|title)\b"

PICTURE_SUFFIXES = frozenset(
    [
        ".png",
        ".jpg",
        ".jpeg",
        ".jpe",
        ".jfif",
        ".bmp",
        ".tif",
        ".tiff",
        ".webp",
        ".ppm",
        ".pgm",
        ".pbm",
        ".pnm",
        ".pfm",
        ".gif",
        ".jp2",
        ".avif",
        ".heic",
        ".heif",
    ]
)
RAW_SUFFIXES = frozenset(
    [
        ".dng",
        ".cr2",
        ".cr3",
        ".crw",
        ".nef",
        ".nrw",
        ".arw",
        ".sr2",
        ".raf",
        ".orf",
        ".rw2",
        ".pef",
        ".srw",
        ".3fr",
        ".iiq",
    ]
)
VIDEO_SUFFIXES = frozenset(
    [
        ".mp4",
        ".m4v",
        ".mov",
        ".mkv",
        ".webm",
        ".avi",
        ".ts",
        ".mts",
        ".m2ts",
        ".mpg",
        ".mpeg",
        ".vob",
        ".m2v",
        ".flv",
        ".asf",
        ".wmv",
        ".dav",
        ".dv",
        ".h264",
        ".264",
        ".h265",
        ".265",
        ".hevc",
        ".mjpg",
        ".mjpeg",
        ".y4m",
        ".mxf",
        ".3gp",
        ".ogv",
    ]
)
SOURCE_SUFFIXES = PICTURE_SUFFIXES | RAW_SUFFIXES | VIDEO_SUFFIXES


def picture_format(head: bytes) -> str | None:
    return next((name for name, mark in _PICTURES.items() if re.match(mark, head, re.S)), None)


def kind_of(head: bytes, suffix: str) -> Kind:
    """The suffix decides only where the bytes cannot: most RAW files are TIFFs."""
    picture = picture_format(head)
    suffix = suffix.lower()
    if re.match(_RAW, head, re.S) or (suffix in RAW_SUFFIXES and picture in ("TIFF", None)):
        return "other" if is_web_page(head) else "raw"
    if picture:
        return "video" if picture == "JPEG" and suffix in (".mjpg", ".mjpeg") else "picture"
    if re.match(_VIDEO, head, re.S) or (suffix in VIDEO_SUFFIXES and not is_web_page(head)):
        return "video"
    return "other"


def is_web_page(head: bytes) -> bool:
    return bool(re.search(_WEB_PAGE, head.replace(b"\0", b"")))


def why_no_picture(head: bytes) -> str:
    """Ends a sentence that starts with the source's name."""
    if not head:
        return "is empty."
    if is_web_page(head):
        return "is a web page, not a picture. A camera sends one when it wants a login."
    if head.startswith(b"%PDF") or b"<svg" in head:
        return "is a vector drawing, not a picture. Export it as PNG."
    return "is not a picture or video of a known kind. Use PNG, JPEG, TIFF, BMP, WebP or PPM."
