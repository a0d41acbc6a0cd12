"""The values of one option, as the periods of a series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from mlcp_dask.analysis.options import name_of
from mlcp_dask.errors import MlcpError
from mlcp_dask.inputs.pending import Pending
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.modelling.options import Steps
from mlcp_dask.option_groups import flag_of
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.results.moves import Period
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor


def parameters_of(
    vary: Mapping[str, Sequence[object]], period: Period, own: Parameters
) -> Parameters:
    [(option, values)] = vary.items()
    value = next(each for each in values if name_of(each) == period)
    return Parameters.of(vars(own) | {option: value})


@dataclass(frozen=True)
class Variants:
    network: StoredTensor  #: after the steps that all variants share
    later: dict[Period, Steps]
    side_files: Sequence[str]

    @classmethod
    def read(
        cls, network: Input, vary: Mapping[str, Sequence[object]], recipe: Recipe, runtime: Runtime
    ) -> "Variants":
        [(option, values)], given = vary.items(), recipe.steps.given()
        if option in given:
            raise MlcpError(f"Give {flag_of(option)} or vary it, not both.")
        shared = {name: given.pop(name) for name in _shared(option, given)}
        given["panel_entries"] = shared["panel_entries"] = recipe.steps.panel_entries
        later: dict[Period, Steps] = {name_of(v): Steps.of(given | {option: v}) for v in values}
        first = Recipe(recipe.options, Steps.of(shared))
        tensor, side_files = first.read_with_side_files(network, runtime)
        return cls(tensor, later, side_files)

    def network_of(self, period: Period, runtime: Runtime) -> Pending:
        if not replace(steps := self.later[period], panel_entries=None).given():
            return Pending.done(self.network)
        recipe = Recipe(ReadOptions(), steps)
        return recipe.pending(*recipe.open(self.network, runtime))


def _shared(option: str, given: Mapping[str, object]) -> list[str]:
    """Return the steps to take once. Those that bear on the reading go first where they can."""
    if option not in vars(Steps()):
        return list(given)
    early = ["drop_self_loops", "sum_directions"]
    if option not in ("sum_directions", "weights") and given.get("weights") != "per-layer":
        early.append("undirected")
    return [name for name in early if name in given]
