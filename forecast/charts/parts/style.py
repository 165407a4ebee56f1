"""The look that all charts share, and how a figure is titled, credited and saved."""

import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
import numpy as np
from cycler import cycler
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from forecast.charts.parts.png import png_of
from forecast.errors import ForecastWarning
from forecast.files import FilePath, writing
from forecast.models.registry import MODELS

# Okabe and Ito's colours, which stay apart for colour-blind readers. They are "C0" to "C6".
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a")
FORECAST = COLOURS[0]
OBSERVED = "#1b1f24"
MUTED = "#666d75"
MODEL_COLOURS = {"ensemble": FORECAST, **dict(zip(MODELS, cycle(COLOURS[1:])))}
DPI = 160
MISSING_GLYPH = r"Glyph \d+ .* missing from"

_EDGE = 0.12  # inches
_NO_FONT = (
    "No installed font has all the letters of a name, so the charts show boxes for them. "
    "Install Noto Sans CJK, or give a name in Latin letters."
)
# Tried in turn for the letters of a name that DejaVu Sans does not have.
_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_STYLE: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.labelcolor": OBSERVED,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10.5,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.titlesize": 12,
    "figure.titleweight": "bold",
    "font.size": 9.5,
    "grid.color": "#e3e6e9",
    "grid.linewidth": 0.7,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.7,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "forecast",
    "text.color": OBSERVED,
    "text.hinting": "no_hinting",  # which is quicker, and as sharp at this resolution
    "xtick.color": MUTED,
    "xtick.labelcolor": OBSERVED,
    "ytick.color": MUTED,
    "ytick.labelcolor": OBSERVED,
}


def styled() -> AbstractContextManager[None]:
    """The look of the figures made and saved inside. The user's `rcParams` come back after it."""
    installed = set(font_manager.get_font_names())
    fonts = ["sans-serif", *(name for name in _OTHER_SCRIPTS if name in installed)]
    return matplotlib.style.context(["default", {**_STYLE, "font.family": fonts}])


def new_figure(width: float = 8, height: float = 4.8) -> Figure:
    """A figure of so many inches that lays itself out, and that pyplot does not keep."""
    return Figure(figsize=(width, height), layout="constrained")


def plain(text: str) -> str:
    """A user's text as a label: not read as mathematics, nor left out of a legend."""
    return (" " if text.startswith("_") else "") + _printable(text).replace("$", r"\$")


def whole_numbers(axis: Axis, *, most: int = 9) -> None:
    """Tick an axis of years, cohorts or ages at round whole numbers, in at `most` so many steps."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def draw_fan(
    ax: Axes,
    x: ArrayLike,
    quantiles: ArrayLike,
    *,
    colour: str = FORECAST,
    label: str | None = None,
) -> Line2D:
    """Draw a median inside its bands, and return the median's line.

    `quantiles` is (x, quantile) in rising order with the median in the middle: for 95% and 80%
    bands, the columns `q025, q10, q50, q90, q975`. A fan of one point is drawn as a bar.
    """
    x, levels = np.asarray(x), np.asarray(quantiles, dtype=float).T
    middle, alone = len(levels) // 2, len(x) == 1
    for band in range(middle):
        low, high = levels[band], levels[-1 - band]
        shade: dict[str, Any] = {"color": colour, "alpha": band_alpha(band)}
        if alone:
            ax.vlines(x, low, high, linewidth=9, **shade)
        else:
            ax.fill_between(x, low, high, linewidth=0, **shade)
    marker = "o" if alone else ""
    return ax.plot(x, levels[middle], color=colour, label=label, marker=marker, markersize=4)[0]


def band_alpha(band: int) -> float:
    """The opacity of a fan's band, counted from the outermost, which lies under the others."""
    return 0.15 + 0.07 * band


def credit(source: str, *, simulated: bool = False) -> str:
    """The line under a figure that says where its data come from."""
    made_up = "Simulated data: not a real population." if simulated else ""
    return made_up or (f"Data: {source.rstrip('.')}." if source else "")


def save_figure(figure: Figure, path: FilePath, title: str, *, note: str = "") -> None:
    """Write a figure under a title and above a note such as `credit`. Both stay plain text.

    Start the title with `FertilityData.title`, which says when a population is simulated.
    The ending of `path` gives the format.
    """
    _label(figure, title, note)
    with writing(path) as temporary, _one_font_warning():
        figure.savefig(temporary, dpi=DPI)


def as_png(figure: Figure, title: str, *, note: str = "") -> bytes:
    """The picture that `save_figure` writes, as the bytes of a PNG file."""
    _label(figure, title, note)
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    with _one_font_warning():
        canvas.draw()
    return png_of(np.asarray(canvas.buffer_rgba()), DPI)


def _label(figure: Figure, title: str, note: str) -> None:
    width, height = figure.get_size_inches()
    left: dict[str, Any] = {"x": _EDGE / width, "ha": "left", "parse_math": False}
    title, note = _wrapped(width, title, note)
    by_hand = figure.get_layout_engine() is None
    figure.suptitle(title, y=1 - _EDGE / height if by_hand else None, **left)
    if note:
        figure.supxlabel(note, y=_EDGE / height if by_hand else None, size=7.5, c=MUTED, **left)


@contextmanager
def _one_font_warning() -> Iterator[None]:
    """Matplotlib warns of each missing letter. Say once what to do about them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", MISSING_GLYPH)
        yield
    others = [one.message for one in caught if not re.match(MISSING_GLYPH, str(one.message))]
    for message in others + [ForecastWarning(_NO_FONT)] * (len(others) < len(caught)):
        warnings.warn(message, stacklevel=1)


def _printable(text: str) -> str:
    """Replace the control characters that neither a font nor an SVG file can hold."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)


def room_for(width: float, title: str, note: str) -> tuple[float, float]:
    """The inches that `save_figure` takes at the top and bottom of a figure laid out by hand."""
    above, below = (len(text.splitlines()) for text in _wrapped(width, title, note))
    return _EDGE + 0.21 * above, _EDGE + 0.13 * below


def _wrapped(width: float, title: str, note: str) -> tuple[str, str]:
    def fill(text: str, letters: float) -> str:
        lines = _printable(text).splitlines()
        return "\n".join(textwrap.fill(line, int(width * letters)) for line in lines)

    return fill(title, 9.4), fill(note, 17.4)
