"""Matrices as images, at a cost in memory that does not grow with the resolution."""

import itertools
import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.image import AxesImage
from matplotlib.transforms import Bbox

_STRIP_ROWS = 64


def show_matrix(ax: Axes, matrix: np.ndarray, **style: Any) -> AxesImage:
    """Draw each cell as a sharp rectangle."""
    image = ax.imshow(matrix, interpolation="none", **style)
    vars(image)["make_image"] = partial(_in_strips, image)
    return image


def _in_strips(
    image: AxesImage, renderer: RendererBase, magnification: float = 1, unsampled: bool = False
) -> tuple[Any, ...]:
    """Make the pixels a few rows at a time, as matplotlib takes up to 70 bytes for each."""
    make = partial(AxesImage.make_image, image, renderer, magnification, unsampled)
    if unsampled or not image.get_clip_on() or (whole := image.get_clip_box()) is None:
        return make()
    first = math.ceil(whole.ymin * magnification) + _STRIP_ROWS
    cuts = np.arange(first, whole.ymax * magnification, _STRIP_ROWS) / magnification
    strips = []
    try:
        for bottom, top in itertools.pairwise([whole.ymin, *cuts, whole.ymax]):
            image.set_clip_box(Bbox([[whole.xmin, bottom], [whole.xmax, top]]))
            if (strip := make())[0] is not None:
                strips.append(strip)
    finally:
        image.set_clip_box(whole)
    return (np.concatenate([pixels for pixels, *_ in strips]), *strips[0][1:]) if strips else make()
