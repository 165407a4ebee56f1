import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from forecast.charts.parts.drawing import percent
from forecast.charts.parts.style import styled
from forecast.charts.parts.ticks import freeze_ticks


def named_rows(ax):
    ax.set_yticks([0.5, 1.5], ["gamma", "delta"])
    ax.tick_params(axis="y", length=0)
    ax.grid(False)


@pytest.mark.parametrize("change", [percent, named_rows, lambda ax: ax.set_ylim(0, 3e9)])
def test_frozen_ticks_look_as_matplotlib_draws_them(change):
    def pixels(finish):
        with styled():
            ax = Figure(figsize=(4, 3)).add_axes((0.2, 0.2, 0.7, 0.7))
            ax.plot([1990, 2003, 2030], [-0.3, 2, 1.4])
            change(ax)
            finish(ax)
            canvas = FigureCanvasAgg(ax.figure)
            canvas.draw()
        return np.array(canvas.buffer_rgba())

    np.testing.assert_array_equal(pixels(freeze_ticks), pixels(lambda ax: None))
