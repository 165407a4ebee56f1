"""Remake the manual's pictures and printed output from the code on its pages.

    python scripts/manual_figures.py [docs/PAGE.md ...]
    python scripts/manual_figures.py forecast-output/report.html    # the README's picture

A page's Python blocks run in order. A `text` block right after one is filled with what it printed.
A PNG picture right after one becomes the chart that it drew, or else the top of the report.html
that it wrote, which needs Chromium.
"""

import contextlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from matplotlib import pyplot
from PIL import Image

import forecast

DOCS = Path(__file__).resolve().parents[1] / "docs"
BLOCK = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n)?"
    r"(?:\n!\[[^\]]*\]\((?P<picture>[\w-]+\.png)\))?",
    re.DOTALL,
)


def remake(page: Path) -> None:
    """Run one page in an empty folder, beside the inputs that `forecast demo` leaves."""
    text = page.read_text("utf-8")
    if not any(block["printed"] is not None or block["picture"] for block in BLOCK.finditer(text)):
        return
    names: dict[str, Any] = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(Path(forecast.datasets.__file__).parent, "forecast-demo/inputs")
        text = BLOCK.sub(lambda block: run(block, names), text)
    page.write_text(text, "utf-8")
    print(f"Remade {page.name}")


def run(block: re.Match[str], names: dict[str, Any]) -> str:
    """The block with its output renewed. Its picture is saved on the way."""
    pyplot.close("all")
    with contextlib.redirect_stdout(io.StringIO()) as printed, forecast.charts.styled():
        exec(block["code"], names)
        if block["picture"]:
            save_small(chart() if pyplot.get_fignums() else top_of("report.html"), block["picture"])
    if block["printed"] is None:
        return block[0]
    first, last = (place - block.start() for place in block.span("printed"))
    lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
    return block[0][:first] + lines + block[0][last:]


def chart() -> Image.Image:
    """The figure that was drawn last."""
    pyplot.savefig(drawn := io.BytesIO(), dpi=130)
    return Image.open(drawn)


def top_of(report: str | Path) -> Image.Image:
    """The first screen of a report."""
    with tempfile.TemporaryDirectory() as folder:
        shot = Path(folder, "shot.png")
        options = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,1000"]
        command = ["chromium", *options, f"--screenshot={shot}", Path(report).resolve().as_uri()]
        subprocess.run(command, check=True, capture_output=True)
        return Image.open(io.BytesIO(shot.read_bytes()))


def save_small(picture: Image.Image, name: str) -> None:
    """Into the manual, with 256 colours."""
    picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(
        DOCS / name, optimize=True
    )


if __name__ == "__main__":
    pyplot.switch_backend("agg")
    for path in [Path(name).resolve() for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
        if path.suffix == ".html":
            save_small(top_of(path), "report.png")
        else:
            remake(path)
