"""Cuts a stream of bytes into JPEGs by their own markers: cameras get the multipart rules wrong."""

import re
from collections.abc import Iterable, Iterator

_START = b"\xff\xd8\xff"
_START_OF_SCAN = 0xDA
_END_OR_NEXT_START = re.compile(rb"\xff\xd9|\xff\xd8\xff")
# Bytes. No camera's frame is larger; a stream that never closes one must not fill the memory.
_LARGEST = 64 * 2**20


def split_jpegs(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A JPEG that the next one interrupts is left out."""
    buffer = bytearray()
    searched = 0
    for chunk in chunks:
        buffer += chunk
        while (start := buffer.find(_START)) >= 0:
            del buffer[:start]
            end = _END_OR_NEXT_START.search(buffer, max(_after_headers(buffer), searched))
            if not end:
                searched = max(len(buffer) - len(_START), 0)
                break
            is_whole = end[0] != _START
            length = end.end() if is_whole else end.start()
            if is_whole:
                yield bytes(buffer[:length])
            del buffer[:length]
            searched = 0
        if len(buffer) > _LARGEST:
            buffer.clear()
            searched = 0


def _after_headers(jpeg: bytearray) -> int:
    """Headers may hold a thumbnail, with an end marker of its own."""
    at = 2
    while at + 4 <= len(jpeg):
        if jpeg[at] != 0xFF or jpeg[at + 1] in (_START_OF_SCAN, 0xFF):
            return at
        at += 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return len(jpeg)
