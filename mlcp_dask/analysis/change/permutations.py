"""The permutation test: the real difference in coreness among those of random deals."""

from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from mlcp_dask.analysis.trust.replicates import DetectionSettings, Outcomes
from mlcp_dask.method.iteration import State, iterate
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.whole_pieces import DETECTION_PASSES, piece_over
from mlcp_dask.results.moves import Change
from mlcp_dask.runtime.pieces.piece import Piece, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.hashing import derive_key
from mlcp_dask.store.ids import TEXT
from mlcp_dask.store.stored import StoredTensor

from .dealing import Deal, Pool

#: The real periods are solved just as the deals are, so a rough solution leaves the test valid.
_TOLERANCE = 1e-3
#: Differences that vary less than this over the deals are those of rounding.
_LEAST_SPREAD = 1e-9
_VALUES_AT_ONCE = 2**20


def change_in(
    pool: Pool, parameters: Parameters, count: int, seed: int, folder: str
) -> Piece[Change]:
    """Test the difference between two periods. The outcomes of the deals go to ``folder``."""
    n, n_layers = pool.tensor.n_nodes, pool.n_layers
    parameters = replace(parameters, tol=max(parameters.tol, _TOLERANCE))
    ones = np.broadcast_to(1.0, n), np.broadcast_to(1.0, n_layers)
    settings = DetectionSettings(parameters, *ones, seed, n, n_layers, symmetric=False)
    outcomes = Outcomes(folder, "change", count + 1, "<f4")

    def deal(number: int) -> Piece[np.ndarray | None]:
        outcome, passes = partial(_outcome, pool.deal, number), DETECTION_PASSES
        return piece_over(pool.tensor, "permutation", outcome, settings, passes=passes, varied=True)

    return step(_summed_up, pool, seed, outcomes, *outcomes.pieces(deal))


def _summed_up(pool: Pool, seed: int, outcomes: Outcomes, *_: None) -> Change:
    n, n_layers = pool.tensor.n_nodes, pool.n_layers
    whole, nodes = _p_values(outcomes, 0, pool.nodes)
    layers = None
    if pool.layers is not None and n_layers > 1:
        of_layers, layers = _p_values(outcomes, n, pool.layers)
        whole = whole if n > 1 else of_layers
    return Change(whole, nodes, layers, outcomes.count - 1, pool.unit, seed)


def _p_values(outcomes: Outcomes, offset: int, ids: pa.Array) -> tuple[float, dict[str, float]]:
    """Return p for one side as a whole, and for each item where that is below 1.

    The whole is judged by the sum of squared departures from the mean of all deals. An item's
    departure is scaled by its own spread, and held against the largest of any item in each deal,
    which corrects for testing them all (Westfall and Young). The first row is the real one.
    """
    rows = outcomes.count
    squares, largest, real = np.zeros(rows), np.zeros(rows), np.empty(len(ids))
    for start in range(0, len(ids), width := max(1, _VALUES_AT_ONCE // rows)):
        stop = min(start + width, len(ids))
        differences = outcomes.read(offset + start, offset + stop).astype(float)
        spread = differences.std(axis=0)
        departures = (differences - differences.mean(axis=0)) * (spread > _LEAST_SPREAD)
        z = np.abs(departures) / np.maximum(spread, _LEAST_SPREAD)
        squares += (departures**2).sum(axis=1)
        largest, real[start:stop] = np.maximum(largest, z.max(axis=1)), z[0]
    each = _share_as_high(largest, real)
    names = ids.filter(each < 1).cast(TEXT).to_pylist()
    whole = float(_share_as_high(squares, squares[:1])[0])
    return whole, dict(zip(names, each[each < 1].tolist(), strict=True))


def _share_as_high(among: np.ndarray, values: np.ndarray) -> np.ndarray:
    lower = np.searchsorted(np.sort(among), values * (1 - 1e-6))  # outcomes have single precision
    return np.asarray((len(among) - lower) / len(among))


def _outcome(
    deal: Deal, number: int, runtime: Runtime, pool: StoredTensor, settings: DetectionSettings
) -> np.ndarray:
    key = derive_key(settings.seed, 3, number) if number else None

    def hand(which: int) -> Passes:
        passes = Passes.over(pool, runtime, vary=partial(deal.hand, key, which))
        return replace(passes, n_layers=settings.n_layers).reweighed()

    first, second = (_root_shares(hand(which), settings) for which in (0, 1))
    return np.asarray(second - first)


def _root_shares(passes: Passes, settings: DetectionSettings) -> np.ndarray:
    """Return √(xᵢ^p) and √(cₖ^q), the roots of shares that add up to 1.

    Coreness itself leaps to 0 where a node loses its last link, which would swamp all else.
    """
    if passes.largest_weight == 0:
        return np.zeros(passes.n_nodes + passes.n_layers)
    own = settings.parameters
    state = iterate(passes, State.start(settings.x0, settings.c0, own), own)
    return np.concatenate([state.x ** (own.p / 2), state.c ** (own.q / 2)])
