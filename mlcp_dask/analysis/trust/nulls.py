"""Is there more structure than noise? The scores against those of null networks."""

from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.ranking import ROUNDING
from mlcp_dask.modelling import transforms
from mlcp_dask.modelling.coupling import couple, couplings, presence, take_census, without_couplings
from mlcp_dask.modelling.tensor_as_source import source_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.results.side import NullTest
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.hashing import derive_key, permute
from mlcp_dask.store.panel import Panel, build_panel, to_records
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Trials, run_replicates


def null_test(side: str, observed: float, samples: int, trials: Trials) -> tuple[NullTest, int]:
    """Return the test of one side's score, and the number of nulls that did not converge."""
    tensor, dual = trials.tensor, side == "layer"
    passes = Passes.over(tensor, trials.runtime, cache=False)
    modes = PossiblePairs.of(tensor.layers if dual else tensor.nodes, passes, dual).modes
    experiment = _Nulls(f"{side}-null", dual, tensor.manifest.n_entries, modes)
    if derived := _derived_couplings(tensor, dual, trials.runtime):
        bare, coupling = derived
        settings = trials.settings.dual() if dual else trials.settings
        trials, edges = replace(trials, tensor=bare, settings=settings), bare.manifest.n_entries
        most = edges + min(bare.n_nodes * bare.n_layers, 2 * edges) * bare.n_layers
        experiment = _Nulls(experiment.name, False, most, modes, coupling)
    read = run_replicates(experiment, samples, "<f8", trials)
    scores, converged = read(0, 2).T
    as_high = np.count_nonzero(scores >= observed - ROUNDING * abs(observed))
    spread = float(scores.std(ddof=1)) if samples > 1 else 0.0
    test = NullTest(float((1 + as_high) / (samples + 1)), float(scores.mean()), spread, samples)
    return test, int(samples - converged.sum())


def scatter(
    entries: Batch,
    n: int,
    n_layers: int,
    key: np.uint64,
    symmetric: bool,
    modes: np.ndarray | None = None,
) -> Batch:
    """Move each block's entries to node pairs drawn uniformly without repeats.

    A random permutation of the node pairs, another for each block, does that entry by entry, with
    no need to see a block whole. The diagonal is permuted apart, so couplings stay couplings.
    With ``modes``, each end of an entry stays in its mode.
    """
    if symmetric:  # move one direction, and mirror it
        entries = entries.take(
            (entries.k < entries.l) | (entries.k == entries.l) & (entries.i <= entries.j)
        )
    i, j = entries.i.astype(np.int64), entries.j.astype(np.int64)
    block = entries.k.astype(np.int64) * n_layers + entries.l
    if modes is None:
        _among_all(i, j, block, (entries.k == entries.l) & symmetric, n, key)
    else:
        _between_modes(i, j, block, (entries.k == entries.l) & symmetric, modes, key)
    moved = replace(entries, i=i, j=j)
    if not symmetric:
        return moved
    return moved.joined(moved.take((i != j) | (entries.k != entries.l)).mirrored())


def _among_all(
    i: np.ndarray, j: np.ndarray, block: np.ndarray, undirected: np.ndarray, n: int, key: np.uint64
) -> None:
    diagonal = i == j
    unordered = ~diagonal & undirected
    ordered = ~diagonal & ~unordered

    i[diagonal] = j[diagonal] = permute(i[diagonal], block[diagonal], n, ~key)

    a, b = i[ordered], j[ordered]
    cell = permute(a * (n - 1) + b - (b > a), block[ordered], n * (n - 1), key)
    a, b = np.divmod(cell, max(n - 1, 1))
    i[ordered], j[ordered] = a, b + (b >= a)

    # Number an unordered pair by one end and the shorter way round a circle to the other.
    a, gap = i[unordered], j[unordered] - i[unordered]
    a, gap = np.where(2 * gap > n, a + gap, a), np.minimum(gap, n - gap)
    gap, a = np.divmod(permute((gap - 1) * n + a, block[unordered], n * (n - 1) // 2, key), n)
    i[unordered], j[unordered] = a, (a + gap + 1) % n


def _between_modes(
    i: np.ndarray,
    j: np.ndarray,
    block: np.ndarray,
    undirected: np.ndarray,
    modes: np.ndarray,
    key: np.uint64,
) -> None:
    members = [np.flatnonzero(modes == mode) for mode in range(3)]
    place = np.empty(len(modes), np.int64)
    for own in members:
        place[own] = np.arange(len(own))
    turned = undirected & (modes[i] == 1)
    i[turned], j[turned] = j[turned], i[turned]
    for mode, sources in enumerate(members):
        loops, group = (modes[i] == mode) & (i == j), 3 * block + mode
        i[loops] = j[loops] = sources[permute(place[i[loops]], group[loops], len(sources), ~key)]
        if (edges := (modes[i] == mode) & (i != j)).any():
            width = len(targets := members[1 - mode])
            cell = place[i[edges]] * width + place[j[edges]]
            a, b = np.divmod(permute(cell, group[edges], len(sources) * width, key), width)
            i[edges], j[edges] = sources[a], targets[b]


def _derived_couplings(
    tensor: StoredTensor, dual: bool, runtime: Runtime
) -> tuple[StoredTensor, "_Coupling"] | None:
    """If a multiplex is coupled by one of our rules, return it uncoupled, and the rule.

    Such couplings follow from the edges: a node in m layers has m(m − 1) of them. Scattered on
    their own they would lose that, and sparse noise would beat every null.
    """
    n, n_layers = (tensor.n_layers, tensor.n_nodes) if dual else (tensor.n_nodes, tensor.n_layers)
    census = take_census(Passes.over(tensor, runtime, cache=False), dual)
    partial_set = (
        0 < census.couplings < min(n * n_layers * (n_layers - 1), tensor.manifest.n_entries)
    )
    if census.others or census.lightest != census.heaviest or not partial_set:
        return None
    target = Target(tensor.manifest.panel_entries)
    tensor = transforms.dual(tensor, target, runtime) if dual else tensor
    bare = ingest(source_of(tensor, without_couplings), target, runtime)
    for rule in (_Coupling(census.heaviest, adjacent) for adjacent in (False, True)):
        if couple(bare, target, runtime, **asdict(rule)).fingerprint == tensor.fingerprint:
            return bare, rule
    return None


@dataclass(frozen=True)
class _Coupling:
    weight: float
    adjacent: bool


@dataclass
class _Nulls:
    name: str
    dual: bool
    most_entries: int
    modes: np.ndarray | None
    coupling: _Coupling | None = None  #: with which each null is coupled afresh

    def on_panel(self, number: int, panel: Panel, settings: DetectionSettings) -> np.ndarray:
        sides = settings.n_nodes, settings.n_layers
        null = self._scatterer(number, settings)(panel.entries(), self.modes)
        if self.coupling:
            [added] = couplings(
                presence(null),
                self.coupling.weight,
                self.most_entries,
                adjacent=self.coupling.adjacent,
            )
            null = null.joined(added)
        panel = build_panel(to_records(null, *sides), *sides)[0]
        del null
        return self._outcome(Passes.over_panel(panel, *sides), settings)

    def on_store(
        self, number: int, tensor: StoredTensor, settings: DetectionSettings, runtime: Runtime
    ) -> np.ndarray:
        target = Target(tensor.manifest.panel_entries)
        source = source_of(tensor, self._scatterer(number, settings), self.modes)
        null = ingest(source, target, runtime)
        if self.coupling:
            null = couple(null, target, runtime, **asdict(self.coupling))
        return self._outcome(Passes.over(null, runtime), settings)

    def _scatterer(self, number: int, settings: DetectionSettings) -> "partial[Batch]":
        seen = settings.dual() if self.dual else settings
        key = derive_key(settings.seed, int(self.dual), number)
        return partial(_scatter_side, self.dual, (seen.n_nodes, seen.n_layers, key, seen.symmetric))

    def _outcome(self, passes: Passes, settings: DetectionSettings) -> np.ndarray:
        found = settings.detect(passes)
        side = found.sweeps.layers if self.dual else found.sweeps.nodes
        return np.array([side.score, found.converged], float)


def _scatter_side(
    dual: bool,
    arguments: tuple[int, int, np.uint64, bool],
    entries: Batch,
    modes: np.ndarray | None,
) -> Batch:
    moved = scatter(entries.dual() if dual else entries, *arguments, modes)
    return moved.dual() if dual else moved
