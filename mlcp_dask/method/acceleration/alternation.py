"""Fewer reads of a large store: after each, both sides are solved with the other one fixed.

One read gives the plain step, and with it what each side's own problem needs: Bg for the layers,
and for the nodes the curvature of the collapsed network. The two sides are weakly coupled, so the
error falls about thirty times with each read.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.method.curvature import sums_with_curvature, times_curvature
from mlcp_dask.method.derivatives import node_derivatives
from mlcp_dask.method.gradients import duality_map
from mlcp_dask.method.layer_pair_totals import BlockRange, Totals, remember
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.method.smooth_max import SmoothMax
from mlcp_dask.passes.pair_values import PairValues, keeping_pair_values
from mlcp_dask.passes.partial_sums import VectorSum, add
from mlcp_dask.passes.passes import Passes
from mlcp_dask.store.panel import Panel

from .newton import newton_point

#: In a smaller store, or where node pairs hardly repeat, the passes over the pairs cost more than
#: the reads that they save.
LEAST_ENTRIES, LEAST_ENTRIES_PER_PAIR = 2**20, 3
#: Bg must be small enough for the driver to solve for c several times a read.
_MOST_BLOCKS = 2**15
_LAYER_STEPS = 3

_Shared = tuple[SmoothMax, SmoothMax, float, BlockRange | None]
_Partial = tuple[list[VectorSum], Totals | None]  # the sums of ∇ₓf, A1 and Bg


def saves_reads(passes: Passes) -> bool:
    """Judge by the store alone, so that threads, workers and budget change no bit."""
    least = max(LEAST_ENTRIES, LEAST_ENTRIES_PER_PAIR * passes.n_pairs)
    return passes.n_entries >= least and passes.n_layers**2 <= min(
        _MOST_BLOCKS, passes.panel_entries
    )


@dataclass(frozen=True)
class Expansion:
    """What one read tells of f near a point, where x has its largest component 1."""

    x: np.ndarray
    by_x: np.ndarray
    degrees: np.ndarray
    curvature: PairValues
    layers: "LayerProblem"

    def better_x(self, plain: np.ndarray, parameters: Parameters, products: int) -> np.ndarray:
        def times(vector: np.ndarray) -> np.ndarray:
            return self.curvature.reduce(
                "curvature", times_curvature, add, vector, vector.nbytes
            ).dense()

        rate = (parameters.alpha - 1) / (parameters.p - 1)
        x = newton_point(self.x, plain, self.by_x, self.degrees, times, rate, products)
        if np.ptp(self.x) > 0:
            return x
        # A constant start is far off for one Newton step. But there A is w but for a factor, so
        # the gradient can be taken again without a read.
        x /= x.max()
        nodes = SmoothMax.at(x, parameters.alpha)
        sums = self.curvature.reduce("collapsed-gradient", _collapsed, add, nodes, x.nbytes)
        factor = 2 ** (2 - 1 / parameters.alpha)
        gradient = factor * nodes.gradient(x, sums)
        degrees = gradient * x / 2  # as at the start
        plain = duality_map(gradient, parameters.p)
        return newton_point(x, plain, gradient, degrees, times, rate, products=0)


@dataclass(frozen=True)
class LayerProblem:
    """The objective for c with x fixed: a network of layer pairs with the weights Bg."""

    blocks: np.ndarray
    weights: np.ndarray

    def gradient(self, c: np.ndarray, beta: float) -> np.ndarray:
        return self._derivatives(c / c.max(), beta)[0]

    def solved(self, c: np.ndarray, parameters: Parameters) -> np.ndarray:
        """Return the best c, up to scale."""
        rate = 0 if parameters.multiplex else (parameters.beta - 1) / (parameters.q - 1)
        for _ in range(_LAYER_STEPS):
            c = c / c.max()
            gradient, degrees, curvature = self._derivatives(c, parameters.beta)
            times = partial(_dense_product, self.blocks, curvature)
            c = newton_point(c, duality_map(gradient, parameters.q), gradient, degrees, times, rate)
        return c

    def _derivatives(self, c: np.ndarray, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        layers, curvature = SmoothMax.at(c, beta), np.empty(len(self.blocks), np.float32)
        evaluated = layers.evaluate(self.blocks)
        by_c, degrees = sums_with_curvature(layers, self.blocks, evaluated, self.weights, curvature)
        return layers.gradient(c, by_c), degrees.dense(), curvature


@contextlib.contextmanager
def expanded_at(
    passes: Passes, x: np.ndarray, c: np.ndarray, parameters: Parameters
) -> Iterator[Expansion]:
    x, n_layers = x / x.max(), len(c)
    nodes, layers = SmoothMax.at(x, parameters.alpha), SmoothMax.at(c / c.max(), parameters.beta)
    totalled = None if passes.memo else BlockRange.of(passes)  # which spares the sweep a read
    shared = nodes, layers, 1 / passes.largest_weight, totalled
    size, task = 2 * x.nbytes + 24 * n_layers**2, _of_panel if np.ptp(x) else _at_start
    with keeping_pair_values(passes, "gradients", task, partial(_add, totalled), shared, size) as (
        sums,
        left,
    ):
        (by_x, degrees, by_block), totals = sums
        if totals:
            remember(passes, totals)
        [keys] = np.nonzero(weights := by_block.dense())
        blocks = np.column_stack(np.divmod(keys, n_layers)).astype(np.uint32)
        problem = LayerProblem(blocks, weights[keys])
        yield Expansion(x, nodes.gradient(x, by_x), degrees.dense(), left, problem)


def _of_panel(panel: Panel, shared: _Shared) -> tuple[_Partial, np.ndarray]:
    nodes, layers, scale, totalled = shared
    h, curvature = layers.evaluate(panel.blocks)[0], np.empty(len(panel.pairs), np.float32)
    by_block, by_node = node_derivatives(panel, nodes, h, scale, curvature)
    sums = [*by_node, _by_layer_pair(panel, layers, by_block)]
    return (sums, totalled.totals(panel) if totalled else None), curvature


def _at_start(panel: Panel, shared: _Shared) -> tuple[_Partial, np.ndarray]:
    """The same where x is constant. Then g is too, and A is w g / 4."""
    nodes, layers, scale, totalled = shared
    g = 2 ** (1 / nodes.exponent)
    curvature, totals = panel.products(None, layers.evaluate(panel.blocks)[0] * g / 4, scale)
    degrees = VectorSum.of_terms(len(nodes.table), panel.pairs, curvature)
    by_x = replace(degrees, values=2 * degrees.values)
    sums = [by_x, degrees, _by_layer_pair(panel, layers, g * totals)]
    return (sums, totalled.totals(panel, totals) if totalled else None), curvature.astype(
        np.float32
    )


def _by_layer_pair(panel: Panel, layers: SmoothMax, by_block: np.ndarray) -> VectorSum:
    n_layers = len(layers.table)
    keys = panel.blocks[:, 0] * np.uint32(n_layers) + panel.blocks[:, 1]
    return VectorSum.of_terms(n_layers**2, keys, by_block)


def _collapsed(pairs: np.ndarray, weights: np.ndarray, nodes: SmoothMax) -> VectorSum:
    total = nodes.empty_sum(pairs)
    for start in range(0, len(pairs), step := 2**16):  # whose arrays stay in the cache
        ends, factors = pairs[start : start + step], weights[start : start + step].astype(float)
        nodes.accumulate(total, start, ends, nodes.evaluate(ends), factors)
    return total


def _add(totalled: BlockRange | None, partials: Sequence[_Partial]) -> _Partial:
    sums, totals = zip(*partials, strict=True)
    return [add(each) for each in zip(*sums, strict=True)], totalled.add(
        totals
    ) if totalled else None


def _dense_product(ends: np.ndarray, curvature: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return times_curvature(ends, curvature, vector).dense()
