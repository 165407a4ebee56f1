"""From sheets to pictures: PNG files, and SVG panels for the page."""

import io
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from urllib.parse import quote

from matplotlib.figure import Figure

from forecast.charts.parts import wording
from forecast.charts.parts.drawing import KEY_ROW, key_rows, set_heading
from forecast.charts.parts.style import MISSING_GLYPH, MUTED, as_png, credit, room_for
from forecast.charts.parts.ticks import freeze_ticks
from forecast.report.sheets import Panel, Sheet, result_sheets
from forecast.results.result import Result

# Draws a picture when it is called, which must be inside `styled`.
Picture = Callable[[], bytes]

# The width and height of a panel's data in inches, by the number of columns.
_IN_FILE = {1: (7.1, 3.6), 2: (4.0, 2.6), 3: (2.7, 1.9)}
_ON_PAGE = {1: (3.65, 2.3), 2: (3.65, 2.3), 3: (2.3, 1.6)}
# The margins around it. Being fixed, they line panels up, and halve the time that drawing takes.
_LEFT, _RIGHT, _BOTTOM, _TOP, _HEADING = 0.76, 0.2, 0.5, 0.12, 0.3
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


def chart_files(result: Result, folder: Path) -> dict[Path, Picture]:
    """Every chart that a result has, by the path of its PNG file."""
    footer = credit(result.data.source, simulated=result.data.simulated)
    if not result.fit.convergence.converged:
        footer += " The sampler has not converged: do not rely on the intervals."
    return {
        folder / f"{sheet.name}.png": partial(_as_file, sheet, wording.subject(result), footer)
        for sheet in result_sheets(result)
    }


def _as_file(sheet: Sheet, subject: str, footer: str) -> bytes:
    note = "\n".join(filter(None, [sheet.note, footer.strip()]))
    title, size = f"{subject}: {sheet.title}", _size(sheet, _IN_FILE)
    room = room_for(sheet.columns * (_LEFT + size[0] + _RIGHT), title, note)
    return as_png(_lay_out(sheet.panels, sheet.columns, size, *room), title, note=note)


def as_image(sheet: Sheet, panel: Panel, *, simulated: bool) -> bytes:
    """A panel without its title, as the address of an SVG image that holds the image itself."""
    figure = _lay_out([panel], 1, _size(sheet, _ON_PAGE))
    if simulated:
        figure.text(0.01, 0.03, "Simulated", fontsize=7.5, color=MUTED, style="italic")
    text = io.StringIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)  # the browser draws the letters
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
    return b"data:image/svg+xml," + quote(_compact(text.getvalue()), safe=" =:/;,()<>'").encode()


def _size(sheet: Sheet, sizes: Mapping[int, tuple[float, float]]) -> tuple[float, float]:
    width, height = sizes[sheet.columns]
    return width, height * sheet.stretch


def _lay_out(
    panels: Sequence[Panel],
    columns: int,
    size: tuple[float, float],
    above: float = 0,
    below: float = 0,
) -> Figure:
    """Draw panels in rows, with `above` and `below` inches left free. A lone one has no title."""
    width, height = size
    figure = Figure(figsize=(columns * (_LEFT + width + _RIGHT), height))
    across = figure.get_figwidth()
    axes = [figure.add_axes((0, 0, width / across, 1)) for _ in panels]
    for panel, ax in zip(panels, axes, strict=True):
        panel.draw(ax)
        if not panel.keyed and (key := ax.get_legend()) is not None:
            key.remove()
        set_heading(ax, panel.title if len(panels) > 1 else "")
        ax.xaxis.set_label_coords(0.5, -0.28 / height)
        ax.yaxis.set_label_coords(-(_LEFT - 0.2) / width, 0.5)

    depth, floors = above, []
    for first in range(0, len(axes), columns):
        keys = max(map(key_rows, axes[first : first + columns])) * KEY_ROW / 72
        floors.append(depth + _TOP + _HEADING * (len(panels) > 1) + keys + height)
        depth = floors[-1] + _BOTTOM
    figure.set_figheight(down := depth + below)
    for place, ax in enumerate(axes):
        row, column = divmod(place, columns)
        left = column / columns + _LEFT / across
        ax.set_position((left, 1 - floors[row] / down, width / across, height / down))
        freeze_ticks(ax)
    return figure


def _compact(svg: str) -> str:
    """Drop the prologue, the indentation, the groups' names and all but hundredths of a point."""
    svg = re.sub(r"\s*\n\s*", " ", svg[svg.index("<svg") :])
    svg = re.sub(r'<g id="[^"]*"', "<g", svg)
    return re.sub(r"<(?:path|use) [^>]*", _shortened, svg)


def _shortened(tag: re.Match[str]) -> str:
    return re.sub(r"(\.\d\d)\d+", r"\1", tag[0]).replace(" L ", "L")
