"""Is there more structure than noise? The scores against those of null networks."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.analysis.answer import Addition
from mlcp_dask.analysis.solving import Solved
from mlcp_dask.analysis.start_vectors import Vectors, warm_start
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.ranking import ROUNDING
from mlcp_dask.method.sweep import node_sweep, sweeps
from mlcp_dask.modelling import transforms
from mlcp_dask.modelling.coupling import couple, couplings, presence, take_census, without_couplings
from mlcp_dask.modelling.tensor_as_source import in_pieces, source_of
from mlcp_dask.passes.memory_plan import INGEST_BYTES_PER_ENTRY, room_for_passes
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.passes.whole_pieces import piece_over
from mlcp_dask.results.result import Result
from mlcp_dask.results.side import NullTest
from mlcp_dask.runtime.pieces.piece import Piece, Room, step
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.hashing import derive_key
from mlcp_dask.store.panel import Panel, build_panel, to_records
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Outcomes, noting
from .scattering import Scattering

#: Of a rough solution, and of its score. A null's nodes are nearly tied, and two that change
#: places at the cut move the score by more than their own error.
_TOLERANCE = 1e-6
_PASSES = 12  #: that a null takes as long as


def null_test(
    noun: str,
    tensor: StoredTensor,
    solved: Piece[Solved] | Solved,
    settings: DetectionSettings,
    samples: int,
    runtime: Runtime,
    folder: str,
) -> Piece[Addition]:
    """Test the score of the nodes or of the layers."""
    dual, outcomes = noun == "layer", Outcomes(folder, f"{noun}-null", samples, "<f8")
    passes = Passes.over(tensor, runtime, cache=False)
    modes = PossiblePairs.of(tensor.layers if dual else tensor.nodes, passes, dual).modes
    scattered, coupling = _derived_couplings(tensor, dual, runtime) or (tensor, None)

    def planned(solved: Solved) -> _Nulls | None:
        sweep = solved.found.sweeps.layers if dual else solved.found.sweeps.nodes
        if sweep.score is None or sweep.core_size == len(sweep.order):  # there is no cut to test
            return None
        if coupling:
            own = settings.dual() if dual else settings
            return _Nulls(own, sweep.score, False, modes, coupling=coupling)
        x, c = solved.found.coreness  # a null leaves the other side's much as it is
        start = (warm_start(x), settings.c0) if dual else (settings.x0, warm_start(c))
        return _Nulls(settings, sweep.score, dual, modes, start)

    nulls = step(planned, solved)

    def sample(number: int) -> Piece[np.ndarray | None]:
        outcome = partial(_outcome, number)
        piece = piece_over(scattered, outcomes.name, outcome, nulls, passes=_PASSES, varied=True)
        return replace(piece, room=_coupled_room(tensor, scattered)) if coupling else piece

    return step(_summed_up, noun, nulls, outcomes, *outcomes.pieces(sample))


def _summed_up(noun: str, nulls: "_Nulls | None", outcomes: Outcomes, *_: None) -> Addition:
    if nulls is None:
        return lambda result: result
    (scores, converged), samples = outcomes.read(0, 2).T, outcomes.count
    as_high = np.count_nonzero(scores >= nulls.observed - ROUNDING * abs(nulls.observed))
    spread = float(scores.std(ddof=1)) if samples > 1 else 0.0
    p_value = float((1 + as_high) / (samples + 1))
    test = NullTest(p_value, float(scores.mean()), spread, samples, nulls.coupling is not None)

    def add(result: Result) -> Result:
        tested = (
            replace(result, node_null=test) if noun == "node" else replace(result, layer_null=test)
        )
        return noting(tested, converged == 0, f"{noun} nulls did not converge")

    return add


def _outcome(
    number: int, runtime: Runtime, tensor: StoredTensor, nulls: "_Nulls | None"
) -> np.ndarray | None:
    if nulls is None:
        return None
    if nulls.coupling:
        return nulls.coupled(nulls.coupling, number, tensor, runtime)
    return nulls.scattered(number, tensor, runtime)


def _most_entries(bare: StoredTensor) -> int:
    """Bound the entries of a null of an uncoupled network, once it is coupled."""
    edges = bare.manifest.n_entries
    return edges + min(bare.n_nodes * bare.n_layers, 2 * edges) * bare.n_layers


def _coupled_room(tensor: StoredTensor, bare: StoredTensor) -> Room:
    """A null is about as large as the coupled network, and is sorted as in an ingest."""
    room = room_for_passes(tensor)
    sorted_at_once = min(_most_entries(bare), bare.manifest.panel_entries)
    return room._replace(size=room.size + sorted_at_once * INGEST_BYTES_PER_ENTRY)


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


@dataclass(frozen=True)
class _Nulls:
    """An outcome is a null's score, and whether it converged."""

    settings: DetectionSettings
    observed: float
    dual: bool
    modes: np.ndarray | None
    start: Vectors | None = None
    coupling: _Coupling | None = None  #: that each null gets afresh

    def scattered(self, number: int, tensor: StoredTensor, runtime: Runtime) -> np.ndarray:
        null = Passes.over(tensor, runtime, vary=self._scattering(number))
        if not self.dual:  # each entry now has a node pair of its own
            null = replace(null, n_pairs=null.n_entries, split_pairs=())
        return self._outcome(null)

    def coupled(
        self, coupling: _Coupling, number: int, bare: StoredTensor, runtime: Runtime
    ) -> np.ndarray:
        """The couplings depend on all of a node's edges, so beyond one panel it takes a shuffle."""
        scattering, most = self._scattering(number), _most_entries(bare)
        if len(bare.panels) == 1 and most <= bare.manifest.panel_entries:
            vary = partial(_coupled_panel, scattering, coupling, most)
            return self._outcome(Passes.over(bare, runtime, vary=vary).reweighed())
        target = Target(bare.manifest.panel_entries)
        parts = [partial(_entries, panel) for panel in bare.panels]
        source = replace(source_of(bare, shared=scattering), parts=parts)
        null = couple(ingest(source, target, runtime), target, runtime, **asdict(coupling))
        return self._outcome(Passes.over(null, runtime))

    def _scattering(self, number: int) -> Scattering:
        own, key = self.settings, derive_key(self.settings.seed, int(self.dual), number)
        return Scattering(own.n_nodes, own.n_layers, key, own.symmetric, self.dual, self.modes)

    def _outcome(self, passes: Passes) -> np.ndarray:
        """A rough score does not show which side of a very close observed one it is on."""
        for settings in (self.settings.rough(passes, _TOLERANCE, self.start), self.settings):
            state = settings.iterated(passes)
            found = passes, state.x, state.c, settings.parameters
            score = (sweeps(*found).layers if self.dual else node_sweep(*found)).score or 0.0
            if settings is self.settings or abs(score - self.observed) > _TOLERANCE:
                break
        return np.array([score, state.converged(settings.parameters)], float)


def _coupled_panel(scattering: Scattering, coupling: _Coupling, most: int, panel: Panel) -> Panel:
    null, sides = scattering(panel).entries(), (scattering.n_nodes, scattering.n_layers)
    [added] = couplings(presence(null), coupling.weight, most, adjacent=coupling.adjacent)
    return build_panel(to_records(null.joined(added), *sides), *sides)[0]


def _entries(panel: StoredPanel, scattering: Scattering) -> Iterator[Batch]:
    return in_pieces(scattering(panel.load()).entries())
