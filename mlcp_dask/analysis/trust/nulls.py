"""Is there more structure than noise? The scores against those of null networks."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial

import numpy as np

from mlcp_dask.analysis.start_vectors import Vectors, warm_start
from mlcp_dask.ingest.driver import Target, ingest
from mlcp_dask.method.ranking import ROUNDING
from mlcp_dask.modelling import transforms
from mlcp_dask.modelling.coupling import couple, couplings, presence, take_census, without_couplings
from mlcp_dask.modelling.tensor_as_source import in_pieces, source_of
from mlcp_dask.passes.passes import Passes
from mlcp_dask.passes.possible_pairs import PossiblePairs
from mlcp_dask.results.side import NullTest
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.batch import Batch
from mlcp_dask.store.chunks import StoredPanel
from mlcp_dask.store.hashing import derive_key
from mlcp_dask.store.panel import Panel, build_panel, to_records
from mlcp_dask.store.stored import StoredTensor

from .replicates import DetectionSettings, Experiment, Trials, run_replicates
from .scattering import Scattering
from .spreading import Replicate

#: Of a rough solution, and of its score. A null's nodes are nearly tied, and two that change
#: places at the cut move the score by more than their own error.
_TOLERANCE = 1e-6


def null_test(
    side: str, observed: float, coreness: Vectors, samples: int, trials: Trials
) -> tuple[NullTest, int]:
    """Return the test of one side's score, and the number of nulls that did not converge."""
    tensor, dual = trials.tensor, side == "layer"
    passes = Passes.over(tensor, trials.runtime, cache=False)
    modes = PossiblePairs.of(tensor.layers if dual else tensor.nodes, passes, dual).modes
    # A null leaves the other side's coreness much as it is.
    x0, c0 = trials.settings.x0, trials.settings.c0
    start = (warm_start(coreness[0]), c0) if dual else (x0, warm_start(coreness[1]))
    nulls, most, in_driver = _Nulls(trials.settings, observed, dual, modes, start), 0, False
    replicate: Replicate = nulls.scattered
    if derived := _derived_couplings(tensor, dual, trials.runtime):
        bare, coupling = derived
        nulls = _Nulls(trials.settings.dual() if dual else trials.settings, observed, False, modes)
        trials, edges = replace(trials, tensor=bare), bare.manifest.n_entries
        most = edges + min(bare.n_nodes * bare.n_layers, 2 * edges) * bare.n_layers
        replicate = partial(nulls.coupled_in_task, coupling, most)
        if in_driver := len(bare.panels) > 1 or most > bare.manifest.panel_entries:
            replicate = partial(nulls.coupled_in_store, coupling, bare, trials.runtime)
    names = f"{side}-null", f"nulls of the {side}s"
    experiment = Experiment(*names, replicate, [1] * samples, "<f8", most, in_driver)
    read = run_replicates(experiment, trials)
    scores, converged = read(0, 2).T
    as_high = np.count_nonzero(scores >= observed - ROUNDING * abs(observed))
    spread = float(scores.std(ddof=1)) if samples > 1 else 0.0
    p_value = float((1 + as_high) / (samples + 1))
    test = NullTest(p_value, float(scores.mean()), spread, samples, derived is not None)
    return test, int(samples - converged.sum())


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

    def scattered(self, number: int, passes: Passes) -> np.ndarray:
        null = passes.varied(self._scattering(number), same_weights=True)
        if not self.dual:  # each entry now has a node pair of its own
            null = replace(null, n_pairs=null.n_entries, split_pairs=())
        return self._outcome(null)

    def coupled_in_task(
        self, coupling: _Coupling, most: int, number: int, passes: Passes
    ) -> np.ndarray:
        def coupled(panel: Panel) -> Panel:
            null, sides = (
                self._scattering(number)(panel).entries(),
                (passes.n_nodes, passes.n_layers),
            )
            [added] = couplings(presence(null), coupling.weight, most, adjacent=coupling.adjacent)
            return build_panel(to_records(null.joined(added), *sides), *sides)[0]

        return self._outcome(passes.varied(coupled))

    def coupled_in_store(
        self, coupling: _Coupling, bare: StoredTensor, runtime: Runtime, number: int, _: Passes
    ) -> np.ndarray:
        """The couplings depend on all of a node's edges, which only a shuffle brings together."""
        target = Target(bare.manifest.panel_entries)
        parts = [partial(_entries, panel) for panel in bare.panels]
        source = replace(source_of(bare, shared=self._scattering(number)), parts=parts)
        null = couple(ingest(source, target, runtime), target, runtime, **asdict(coupling))
        return self._outcome(Passes.over(null, runtime))

    def _scattering(self, number: int) -> Scattering:
        own, key = self.settings, derive_key(self.settings.seed, int(self.dual), number)
        return Scattering(own.n_nodes, own.n_layers, key, own.symmetric, self.dual, self.modes)

    def _outcome(self, passes: Passes) -> np.ndarray:
        """A rough score does not show which side of a very close observed one it is on."""
        for settings in (self.settings.rough(passes, _TOLERANCE, self.start), self.settings):
            found = settings.detect(passes)
            score = (found.sweeps.layers if self.dual else found.sweeps.nodes).score or 0.0
            if settings is self.settings or abs(score - self.observed) > _TOLERANCE:
                break
        return np.array([score, found.converged], float)


def _entries(panel: StoredPanel, scattering: Scattering) -> Iterator[Batch]:
    return in_pieces(scattering(panel.load()).entries())
