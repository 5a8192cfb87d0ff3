"""Makes the manual's pictures again, from simulated frames: python -m docs.remake_pictures

It needs the extras `test` and `web`, and Chromium on PATH.
"""

import contextlib
import io
import re
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

import chartscan
from tests.support.bench import photograph
from tests.support.browser import open_page
from tests.support.cli import run
from tests.support.served import served

DOCS = Path(__file__).resolve().parent
FIXTURES = DOCS.parent / "fixtures"
CHARTS = ("ueit", "pm5544", "bbc", "0249", "eia", "iso12233", "field", "multiburst")
# A manifest's row, and the faults of its camera.
CAMERAS = {
    "Gate,gate.png,3,identify,North fence": "fill=0.3,blur=0.6",
    "Loading bay,bay.png,3,recognise,Hall B": "fill=0.3,blur=1.7",
    "Car park,park.png,7,validate,Mast 2": "fill=0.12,blur=0.5",
}


def save(picture, name, width=None):
    picture = picture.convert("RGB")
    if width:
        picture.thumbnail((width, picture.height), Image.Resampling.LANCZOS)
    if name.endswith(".jpg"):
        picture.save(DOCS / name, quality=80, subsampling=0, optimize=True)
    else:
        picture.quantize(256, dither=Image.Dither.NONE).save(DOCS / name, optimize=True)


def screenshot(page):
    return Image.open(io.BytesIO(page.screenshot()))


def result():
    run("ueit", FIXTURES / "ueit.png", "--overlay", "result.png")
    save(Image.open("result.png"), "result.jpg", 1100)


def one_frame():
    """Runs the how-to's own commands, and puts what the last one prints into it."""
    how_to = DOCS / "frame-how-to.md"
    text = how_to.read_text("utf-8")
    for line in re.findall(r"(?m)^chartscan ((?:simulate|auto) .*)", text.replace("\\\n", "")):
        printed = run(*line.split()).out
    how_to.write_text(re.sub(r"(?s)(?<=```text\n).*?(?=```)", printed, text), "utf-8")
    save(Image.open("marks.png"), "frame-overlay.jpg", 1100)
    with open_page("report.html", (1000, 800)) as page:
        box = "document.querySelector('#frequency-response').getBoundingClientRect()"
        top, bottom = (round(page.evaluate(f"{box}.{side}")) for side in ("top", "bottom"))
        save(screenshot(page).crop((0, top - 10, 1000, bottom + 10)), "frame-page.png")


def charts():
    width, height, caption, gap = 240, 180, 26, 10
    sheet = Image.new("RGB", (4 * (width + gap), 2 * (height + caption)), "white")
    for index, name in enumerate(CHARTS):
        left, top = index % 4 * (width + gap), index // 4 * (height + caption)
        picture = Image.fromarray(chartscan.render(name, (4 * width, 4 * height)))
        sheet.paste(picture.reduce(4), (left, top))
        ImageDraw.Draw(sheet).text(
            (left, top + height + 2), name, "black", ImageFont.load_default(16)
        )
    save(sheet, "charts.jpg")


def guide(folder):
    shot = folder / "staircase.png"
    photograph(shot, "staircase", s_curve=0, yaw=4, flare=0.02, screen_blur=0.0006, exposure=0.8)
    with served(folder) as server, open_page(f"{server.url}#monitor", (390, 800, True)) as page:
        page.wait_for("#monitor .next")
        page.click("#monitor [data-step=staircase]")
        page.wait_for("#monitor .chooser")
        page.choose_files("#monitor input[type=file]", shot)
        page.wait_for("#monitor .message:not(.busy)")
        page.wait_for("#monitor img")
        save(screenshot(page).crop((0, 0, 390, 960)), "guide.png")


def site():
    """A batch writes the same page as a survey, and needs no cameras."""
    run("render", "field", "--variant", "a4", "--size", "480x334", "-o", "sheet.png")
    save(Image.open("sheet.png"), "survey-sheet.png")
    rows = ["name,source,distance_m,required_level,Place"]
    for seed, (row, faults) in enumerate(CAMERAS.items()):
        view = f"{faults},roll=2,clutter=0.6,room_light=0.3,flare=0.035,exposure=0.8,noise=0.005"
        shot = f"field --variant a4 --setup camera --size 1280x720 --seed {seed} -f {view}"
        run("simulate", *shot.split(), "-o", row.split(",")[1])
        rows.append(row)
    Path("site.csv").write_text("\n".join(rows), "utf-8")
    run("batch", "site.csv", "-o", "depot", "-j", 1, "--site", "North depot", "--tester", "Service")
    with open_page("depot/index.html", (1300, 300)) as page:
        save(screenshot(page), "survey-page.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        result()
        one_frame()
        guide(Path(scratch))
        site()
    charts()
