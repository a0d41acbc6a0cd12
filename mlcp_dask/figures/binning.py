"""Reductions over the panels that bring a tensor down to what a picture can show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mlcp_dask.passes.partial_sums import KeyedSum, add_arrays, add_keyed, add_to_both_ends
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

#: Of strengths in one pass, so that a network with many nodes takes a pass for each layer.
_MOST_SUMS = 2**21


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


def node_matrices(passes: Passes, node_pixel: np.ndarray, layers: Sequence[int] = ()) -> np.ndarray:
    """Return the mean weight of the node pairs under each pixel, for all blocks summed and then
    for each of ``layers``. Leaves out nodes whose pixel is -1, and a node's entries with itself."""
    nodes_in = np.bincount(node_pixel[node_pixel >= 0]).astype(float)
    size, scale = len(nodes_in), 1 / passes.largest_weight
    shared = node_pixel.astype(np.int32), size, list(layers), scale
    room = 8 * (len(layers) + 1) * size**2
    totals = passes.reduce("node-matrices", _node_images, _add_images, shared, room)
    pairs = np.outer(nodes_in, nodes_in) - np.diag(nodes_in)
    return np.asarray(np.array(totals) / pairs.clip(min=1) / scale)


def weights_among(
    passes: Passes, nodes: np.ndarray, *stacks: Iterable[np.ndarray]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Sum the entries among some nodes over both directions, without self-loops. Takes one pass.

    A stack lists the layers of each of its planes. For each stack, returns the weights by
    (plane, node, plane, node), and by (plane, node) the strength towards all nodes of the plane.
    """
    place = np.full(passes.n_nodes, len(nodes), np.int32)  # all other nodes share the last pixel
    place[nodes] = np.arange(len(nodes))
    side, own, grids, found = int(place.max()) + 1, slice(len(nodes)), [], []
    for stack in map(list, stacks):
        start = np.full(passes.n_layers, -1, np.int32)
        for plane, layers in enumerate(stack):
            start[layers] = plane * side
        grids.append(Grid(place, start, len(stack), len(stack) * side))
    for grid, image in zip(grids, mean_weights(passes, grids), strict=True):
        image *= np.outer(*[grid.rows_per_pixel()] * 2)
        np.fill_diagonal(image, 0)
        weights = (image + image.T).reshape(grid.n_shown, side, grid.n_shown, side)
        found.append((weights[:, own, :, own], np.einsum("kikj->ki", weights)[:, own]))
    return found


def hubs_of(passes: Passes, layers: np.ndarray) -> np.ndarray:
    """Return the strongest node within each of some layers that has a link."""
    hubs, n = [], passes.n_nodes
    for some in np.array_split(layers, range(step := max(1, _MOST_SUMS // n), len(layers), step)):
        shared = some.tolist(), n, 1 / passes.largest_weight
        strengths = passes.reduce("layer-hubs", _strengths, _add_images, shared, 8 * n * len(some))
        hubs += [each.argmax() for each in strengths if each.any()]
    return np.array(hubs, int)


def share_across(passes: Passes) -> float:
    """Return the share of entries that join two layers, leaving couplings aside."""
    across, within = passes.reduce("count-across", _count_across, add_arrays, None, 16)
    return float(across / max(across + within, 1))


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
    sizes, images = np.diff(panel.stops, prepend=np.uint32(0)), []
    for grid in grids:
        cells, (top, left) = grid.size**2, grid.layer_pixel[panel.blocks].astype(np.int64).T
        row, column = grid.node_pixel[panel.pairs].astype(np.int64).T
        at = (row * grid.size + column).take(panel.pair)
        at += np.repeat(np.where((top < 0) | (left < 0), cells, top * grid.size + left), sizes)
        image = np.bincount(at, panel.weight, cells)[:cells].reshape(grid.size, grid.size)
        images.append((image * scale).astype(np.float32))  # ample for a shade, and half the size
    return images


def _node_images(
    panel: Panel, shared: tuple[np.ndarray, int, list[int], float]
) -> list[np.ndarray]:
    node_pixel, size, layers, scale = shared
    i, j = panel.pairs.T
    cell = node_pixel[i] * size + node_pixel[j]
    cell[(node_pixel[i] < 0) | (node_pixel[j] < 0) | (i == j)] = size**2  # which is cut off

    def image(cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.bincount(cells, weights, size**2)[: size**2].reshape(size, size)

    images = [image(cell, panel.pair_totals(scale))]
    for layer in layers:
        own = _within(panel, layer)
        images.append(image(cell[own.pair], own.weight * scale))
    return images


def _within(panel: Panel, layer: int) -> Panel:
    found = np.flatnonzero((panel.blocks == layer).all(axis=1))
    return panel.some_blocks(slice(found[0], found[0] + 1) if len(found) else slice(0, 0))


def _strengths(panel: Panel, shared: tuple[list[int], int, float]) -> list[np.ndarray]:
    layers, n, scale = shared
    strengths = [np.zeros(n) for _ in layers]
    for layer, strength in zip(layers, strengths, strict=True):
        ends = panel.pairs[(own := _within(panel, layer)).pair]
        add_to_both_ends(strength, ends, own.weight * scale * np.not_equal(*ends.T))
    return strengths


def _count_across(panel: Panel, _: None) -> np.ndarray:
    within = int(np.diff(panel.stops, prepend=0)[np.equal(*panel.blocks.T)].sum())
    return np.array([len(panel.weight) - within - panel.couplings().sum(), within])


def _add_images(parts: Sequence[list[np.ndarray]]) -> list[np.ndarray]:
    return [sum(images[1:], images[0]) for images in zip(*parts, strict=True)]


def _link_sums(panel: Panel, keep: "partial[KeyedSum]") -> KeyedSum:
    is_intra = (panel.blocks[:, 0] == panel.blocks[:, 1]).astype(float)
    sums = panel.products(None, is_intra, 1.0)[0]
    i, j = panel.pairs.T.astype(np.int64)
    links = (sums > 0) & (i != j)
    return keep([KeyedSum((i << 32 | j)[links], sums[links])])


def _heaviest(count: int, split: np.ndarray, parts: Sequence[KeyedSum]) -> KeyedSum:
    """Keep the heaviest sums, and those that other panels may yet add to."""
    sums = add_keyed(parts)
    kept = np.isin(sums.keys, split)
    kept[np.argsort(-sums.values, kind="stable")[:count]] = True
    return KeyedSum(sums.keys[kept], sums.values[kept])
