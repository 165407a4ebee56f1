"""Chart files, read back by Pillow."""

import io

import numpy as np
import pytest
from PIL import Image

from forecast.charts.parts.png import png_of


@pytest.mark.parametrize("size", [(1, 1), (3, 7), (200, 301)])
def test_every_pixel_and_the_resolution_come_back(size):
    pixels = np.random.default_rng(1).integers(0, 256, (*size, 4), np.uint8)
    content = png_of(pixels, 160)
    Image.open(io.BytesIO(content)).verify()
    picture = Image.open(io.BytesIO(content))
    np.testing.assert_array_equal(picture, pixels)
    assert picture.info["dpi"] == pytest.approx((160, 160), abs=0.1)
