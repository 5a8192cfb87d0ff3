"""A chart as a one-page PDF.

Written directly, since Matplotlib's PDF has no gradient along a line, which a sine packet needs.
"""

import zlib

import numpy as np

from chartscan._chart.model import Artwork, Chart
from chartscan._chart.outlines import Fill, Gradient, Loop, Rgb, box, fills, printable
from chartscan._chart.paper import MM_PER_INCH, Sheet
from chartscan._core.arrays import Array

_POINTS_PER_MM = 72 / MM_PER_INCH
# Poppler tabulates a gradient at about one entry a pixel, which costs a fine sine a tenth of its
# swing. Stretching the gradient along its lines changes no colour and makes the table finer.
_STRETCH = 8


def render_pdf(chart: Chart, sheet: Sheet) -> bytes:
    width, height = sheet.width * _POINTS_PER_MM, sheet.height * _POINTS_PER_MM
    picture = box(chart.x, chart.y)
    writer = _Writer(sheet.scale * _POINTS_PER_MM)
    content = [
        f"1 0 0 -1 {width / 2:.4f} {height / 2:.4f} cm",
        writer.clip(picture),
        writer.fill(Fill([picture], printable(chart.ground))),
        *([writer.image(chart.artwork)] if chart.artwork else []),
        *map(writer.fill, fills(chart)),
    ]
    contents = writer.add_stream("", "\n".join(content).encode())
    resources = " ".join(f"/{kind} <<{' '.join(names)}>>" for kind, names in writer.named.items())
    # The page and its parent, which is added next, refer to each other.
    page = writer.add(
        f"<</Type /Page /Parent {len(writer.objects) + 2} 0 R /Contents {contents} "
        f"/MediaBox [0 0 {width:.4f} {height:.4f}] /Resources <<{resources}>>>>"
    )
    pages = writer.add(f"<</Type /Pages /Kids [{page}] /Count 1>>")
    root = writer.add(
        f"<</Type /Catalog /Pages {pages} /ViewerPreferences <</PrintScaling /None>>>>"
    )
    info = writer.add(f"<</Title <FEFF{chart.title.encode('utf-16-be', 'replace').hex()}>>>")
    return _file(writer.objects, f"/Root {root} /Info {info}")


class _Writer:
    """Page content in points from the page's centre, y down, and the objects that it uses."""

    def __init__(self, scale: float) -> None:
        self._scale = scale
        self.objects: list[bytes] = []
        self.named: dict[str, list[str]] = {}

    def add(self, body: str, stream: bytes = b"") -> str:
        """Returns the reference to the new object."""
        self.objects.append(body.encode() + (stream and b"\nstream\n" + stream + b"\nendstream"))
        return f"{len(self.objects)} 0 R"

    def add_stream(self, keys: str, data: bytes) -> str:
        packed = zlib.compress(data)
        return self.add(f"<<{keys} /Filter /FlateDecode /Length {len(packed)}>>", packed)

    def clip(self, loop: Loop) -> str:
        return f"{self._path(loop)} W n"

    def fill(self, fill: Fill) -> str:
        path = " ".join(map(self._path, fill.loops))
        if isinstance(fill.paint, Gradient):
            painting = f"{path} W n {self._shading(fill.paint)}"
        else:
            painting = f"{_color(fill.paint)} {path} f"
        return " ".join(["q", *map(self.clip, fill.clips), painting, "Q"])

    def image(self, artwork: Artwork) -> str:
        space, samples = _samples(artwork.pixels, 8)
        rows, columns = artwork.pixels.shape[:2]
        keys = f"/Subtype /Image /Width {columns} /Height {rows} /BitsPerComponent 8"
        name = self._name("XObject", self.add_stream(f"{keys} /ColorSpace {space}", samples))
        (left, right), (top, bottom) = artwork.x, artwork.y
        return f"q {self._lengths(right - left, 0, 0, top - bottom, left, bottom)} cm {name} Do Q"

    def _shading(self, gradient: Gradient) -> str:
        start, end, colors, repeats = gradient
        stops = np.array([*colors[:-1]] * repeats + [colors[-1]])
        space, samples = _samples(stops, 16)
        ranges = "0 1 " * (len(samples) // (2 * len(stops)))
        keys = f"/FunctionType 0 /Domain [0 1] /Range [{ranges}] /Size [{len(stops)}]"
        function = self.add_stream(f"{keys} /BitsPerSample 16", samples)
        shading = self.add(
            f"<</ShadingType 2 /ColorSpace {space} /Coords [0 0 1 0] /Function {function} "
            "/Extend [true true]>>"
        )
        dx, dy = np.subtract(end, start) * repeats
        axes = self._lengths(dx, dy, -dy * _STRETCH, dx * _STRETCH, *start)
        return f"{axes} cm {self._name('Shading', shading)} sh"

    def _name(self, kind: str, reference: str) -> str:
        name = f"/R{reference.split()[0]}"
        self.named.setdefault(kind, []).append(f"{name} {reference}")
        return name

    def _lengths(self, *lengths: float) -> str:
        return " ".join(f"{length * self._scale:.4f}" for length in lengths)

    def _path(self, loop: Loop) -> str:
        steps = (
            self._lengths(*(length for point in points for length in point))
            + (" m" if index == 0 else " l" if len(points) == 1 else " c")
            for index, points in enumerate(loop)
        )
        return " ".join(steps) + " h"


def _color(color: Rgb) -> str:
    """Neutrals are sent as gray, so that a printer makes them with black ink alone."""
    if len(set(color)) == 1:
        return f"{color[0]:.4f} g"
    return " ".join(f"{level:.4f}" for level in color) + " rg"


def _samples(colors: Array, bits: int) -> tuple[str, bytes]:
    """The colour space, gray if that is enough, and the colours in it."""
    is_gray = not np.ptp(colors, axis=-1).any()
    levels = np.rint(np.clip(colors[..., 0] if is_gray else colors, 0, 1) * (2**bits - 1))
    return "/DeviceGray" if is_gray else "/DeviceRGB", levels.astype(f">u{bits // 8}").tobytes()


def _file(objects: list[bytes], trailer: str) -> bytes:
    data = bytearray(b"%PDF-1.6\n%\xe2\xe3\xcf\xd3\n")
    table = [f"xref\n0 {len(objects) + 1}\n", "0000000000 65535 f \n"]
    for number, body in enumerate(objects, 1):
        table.append(f"{len(data):010d} 00000 n \n")
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    table.append(
        f"trailer\n<</Size {len(objects) + 1} {trailer}>>\nstartxref\n{len(data)}\n%%EOF\n"
    )
    return bytes(data) + "".join(table).encode()
