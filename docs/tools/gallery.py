"""Remake the gallery's pictures, and report.png: python docs/tools/gallery.py FOLDER

Each picture is the figure of a report whose title is that picture's text in gallery.md. A campaign
or study is run only if FOLDER does not hold its report yet. All of them take half an hour.
"""

import base64
import html
import re
import shutil
import sys
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import seatrial as st

DOCS = Path(__file__).resolve().parents[1]
PICTURE = r"!\[(.+?)\]\(gallery/(.+?)\.webp\)"
SIZE = (800, 520)  # the largest, in pixels


def report_of(name: str, folder: Path) -> Path:
    report = folder / name / "report.html"
    if not report.exists():
        verb = st.design if name in st.list_studies() else st.run
        verb(name, report.parent)
    return report


def save_figure(report: Path, title: str, path: Path) -> None:
    figures = re.findall(r'<img alt="(.*?)" src=".*?base64,(.*?)"', report.read_text("utf-8"))
    png = next(data for alt, data in figures if html.unescape(alt) == title)
    image = Image.open(BytesIO(base64.b64decode(png))).convert("RGB")
    image.thumbnail(SIZE, Image.Resampling.LANCZOS)
    image.save(path, quality=75, method=6)


def save_first_screen(report: Path, path: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1220, "height": 880}, offline=True)
        page.goto(report.resolve().as_uri())
        image = Image.open(BytesIO(page.screenshot())).convert("RGB")
    image.quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    for title, name in re.findall(PICTURE, (DOCS / "gallery.md").read_text("utf-8")):
        save_figure(report_of(name, folder), title, DOCS / "gallery" / f"{name}.webp")
    save_first_screen(report_of("barred-beach", folder), DOCS / "report.png")
