"""A chart as an SVG file."""

from base64 import b64encode
from html import escape

from chartscan._chart.model import Artwork, Chart
from chartscan._chart.outlines import Fill, Gradient, Loop, Rgb, box, fills, printable
from chartscan._chart.paper import Sheet
from chartscan._sources.encode import encode_image


def render_svg(chart: Chart, sheet: Sheet) -> bytes:
    """In millimetres from the sheet's centre."""
    picture = box(chart.x, chart.y)
    writer = _Writer(sheet.scale)
    body = [
        writer.fill(Fill([picture], printable(chart.ground))),
        *([writer.image(chart.artwork)] if chart.artwork else []),
        *map(writer.fill, fills(chart)),
    ]
    clipped = writer.clipped("\n".join(body), picture)
    left, top, width, height = -sheet.width / 2, -sheet.height / 2, sheet.width, sheet.height
    return "\n".join(
        [
            '<?xml version="1.0" encoding="UTF-8"?>',
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'width="{width:g}mm" height="{height:g}mm" '
            f'viewBox="{left:g} {top:g} {width:g} {height:g}">',
            f"<title>{escape(chart.title)}</title>",
            f'<rect x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" fill="#fff"/>',
            "<defs>",
            *writer.definitions,
            "</defs>",
            clipped,
            "</svg>\n",
        ]
    ).encode("utf-8", "replace")


class _Writer:
    def __init__(self, scale: float) -> None:
        self._scale = scale
        self.definitions: list[str] = []

    def fill(self, fill: Fill) -> str:
        paint = fill.paint
        color = self._gradient(paint) if isinstance(paint, Gradient) else _color(paint)
        element = f'<path fill="{color}" d="{"".join(map(self._path, fill.loops))}"/>'
        for clip in fill.clips:
            element = self.clipped(element, clip)
        return element

    def clipped(self, content: str, clip: Loop) -> str:
        link = self._define("clipPath", "", f'<path d="{self._path(clip)}"/>')
        return f'<g clip-path="{link}">{content}</g>'

    def image(self, artwork: Artwork) -> str:
        (left, right), (top, bottom) = artwork.x, artwork.y
        place = self._lengths(x=left, y=top, width=right - left, height=bottom - top)
        data = b64encode(encode_image(artwork.pixels)).decode()
        link = f'xlink:href="data:image/png;base64,{data}"'
        return f'<image {place} preserveAspectRatio="none" {link}/>'

    def _gradient(self, gradient: Gradient) -> str:
        (x1, y1), (x2, y2), colors, repeats = gradient
        stops = "".join(
            f'<stop offset="{index / (len(colors) - 1):.5f}" stop-color="{_color(color)}"/>'
            for index, color in enumerate(colors)
        )
        line = self._lengths(x1=x1, y1=y1, x2=x2, y2=y2)
        spread = "repeat" if repeats > 1 else "pad"
        attributes = f' gradientUnits="userSpaceOnUse" spreadMethod="{spread}" {line}'
        return self._define("linearGradient", attributes, stops)

    def _define(self, tag: str, attributes: str, content: str) -> str:
        name = f"d{len(self.definitions)}"
        self.definitions.append(f'<{tag} id="{name}"{attributes}>{content}</{tag}>')
        return f"url(#{name})"

    def _lengths(self, **lengths: float) -> str:
        return " ".join(f'{key}="{length * self._scale:.6f}"' for key, length in lengths.items())

    def _path(self, loop: Loop) -> str:
        steps = (
            ("M" if index == 0 else "L" if len(points) == 1 else "C")
            + " ".join(f"{x * self._scale:.4f} {y * self._scale:.4f}" for x, y in points)
            for index, points in enumerate(loop)
        )
        return "".join(steps) + "Z"


def _color(color: Rgb) -> str:
    return "#" + "".join(f"{round(level * 255):02x}" for level in color)
