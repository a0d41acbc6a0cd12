"""Reductions over the panels that bring a tensor down to what a picture can show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..passes.passes import Passes
from ..passes.sums import KeyedSum, add_keyed
from ..runtime.jit import kernel
from ..store.panel import Panel


@dataclass(frozen=True)
class Grid:
    """Pixels over the leading blocks of a permuted supra-adjacency matrix.

    No pixel straddles two layers unless there are more layers than pixels, so a row's pixel is the
    sum of its layer's and its node's.
    """

    node_pixel: np.ndarray
    layer_pixel: np.ndarray  #: -1 for a layer that is not shown
    n_shown: int  #: layers
    size: int

    @classmethod
    def of(cls, node_ranks: np.ndarray, layer_ranks: np.ndarray, n_shown: int, most: int) -> "Grid":
        n = len(node_ranks)
        per_layer = min(n, max(1, most // n_shown))
        size = min(n_shown * per_layer, most)
        layer_pixel = np.where(layer_ranks < n_shown, layer_ranks.astype(int) * size // n_shown, -1)
        node_pixel = node_ranks.astype(int) * per_layer // n
        return cls(node_pixel.astype(np.int32), layer_pixel.astype(np.int32), n_shown, size)

    def __sizeof__(self) -> int:
        return self.node_pixel.nbytes + self.layer_pixel.nbytes

    def rows_per_pixel(self) -> np.ndarray:
        layers = np.bincount(self.layer_pixel[self.layer_pixel >= 0])
        return np.convolve(layers, np.bincount(self.node_pixel)).astype(float)


def mean_weights(passes: Passes, grids: Sequence[Grid]) -> list[np.ndarray]:
    """Return, for each grid, the mean weight of the cells under each pixel. Takes one pass."""
    size = sum(4 * grid.size**2 for grid in grids)
    shared = list(grids), 1 / passes.largest_weight
    totals = passes.reduce("bin-to-pixels", _images, _add_images, shared, size)
    areas = (np.outer(*[grid.rows_per_pixel()] * 2) for grid in grids)
    return [t / area * passes.largest_weight for t, area in zip(totals, areas, strict=True)]


def heaviest_links(passes: Passes, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the ends and weights of the heaviest links of the aggregated network, falling.

    A link's weight is the sum of its intra-layer entries, in the direction where that is larger.
    """
    split = np.array([i << 32 | j for i, j in passes.split_pairs], np.int64)
    keep = partial(_heaviest, 2 * most, split)
    sums = passes.reduce("heaviest-links", _link_sums, keep, keep, 32 * most)
    order = np.argsort(-sums.values, kind="stable")
    ends = np.sort([sums.keys[order] >> 32, sums.keys[order] & 0xFFFFFFFF], axis=0)
    first = np.sort(np.unique(ends[0] << 32 | ends[1], return_index=True)[1])[:most]
    return ends[0, first], ends[1, first], sums.values[order][first]


def _images(panel: Panel, shared: tuple[Sequence[Grid], float]) -> list[np.ndarray]:
    grids, scale = shared
    arrays = panel.pairs, panel.blocks, panel.stops, panel.pair, panel.weight
    images = []
    for grid in grids:
        image = np.zeros((grid.size, grid.size))
        _add_entries(*arrays, grid.node_pixel, grid.layer_pixel, image)
        images.append((image * scale).astype(np.float32))  # ample for a shade, and half the size
    return images


def _add_images(parts: Sequence[list[np.ndarray]]) -> list[np.ndarray]:
    return [sum(images[1:], images[0]) for images in zip(*parts, strict=True)]


def _link_sums(panel: Panel, keep: "partial[KeyedSum]") -> KeyedSum:
    is_intra = (panel.blocks[:, 0] == panel.blocks[:, 1]).astype(float)
    sums = panel.products(np.zeros(len(panel.pairs)), is_intra, 1.0)[0]
    i, j = panel.pairs.T.astype(np.int64)
    links = (sums > 0) & (i != j)
    return keep([KeyedSum((i << 32 | j)[links], sums[links])])


def _heaviest(count: int, split: np.ndarray, parts: Sequence[KeyedSum]) -> KeyedSum:
    """Keep the heaviest sums, and those that other panels may yet add to."""
    sums = add_keyed(parts)
    kept = np.isin(sums.keys, split)
    kept[np.argsort(-sums.values, kind="stable")[:count]] = True
    return KeyedSum(sums.keys[kept], sums.values[kept])


@kernel
def _add_entries(
    pairs: np.ndarray,
    blocks: np.ndarray,
    stops: np.ndarray,
    pair: np.ndarray,
    weight: np.ndarray,
    node_pixel: np.ndarray,
    layer_pixel: np.ndarray,
    image: np.ndarray,
) -> None:
    size, cells = len(image), image.reshape(-1)
    within = np.empty(len(pairs), np.uint32)
    for row in range(len(pairs)):
        within[row] = node_pixel[pairs[row, 0]] * size + node_pixel[pairs[row, 1]]
    start = np.uint32(0)
    for block in range(len(stops)):
        top, left = layer_pixel[blocks[block, 0]], layer_pixel[blocks[block, 1]]
        if top >= 0 and left >= 0:
            corner = np.uint32(top * size + left)
            for entry in range(start, stops[block]):
                cells[corner + within[pair[entry]]] += weight[entry]
        start = stops[block]
