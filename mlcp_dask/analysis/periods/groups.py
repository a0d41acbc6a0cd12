"""Layers as subjects, in groups that a column of their names file gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from mlcp_dask.errors import MlcpError, warn
from mlcp_dask.inputs.pending import Pending
from mlcp_dask.inputs.recipe import Recipe
from mlcp_dask.modelling.options import Steps
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.readers.options import ReadOptions
from mlcp_dask.results.moves import Period
from mlcp_dask.results.words.wording import SIGNIFICANT, listed
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.ids import TEXT, encode
from mlcp_dask.store.labels import GAPS
from mlcp_dask.store.stored import StoredTensor

#: The steps that join layers, and so are taken in each group by itself.
_JOINING = ("largest_component", "couple", "couple_adjacent", "dual", "aggregate")


@dataclass(frozen=True)
class Groups:
    subjects: StoredTensor  #: all of them, after the steps that treat each layer alone
    members: dict[Period, np.ndarray]  #: the layers of each group
    later: Steps
    side_files: Sequence[str]

    @classmethod
    def read(cls, network: Input, attribute: str, recipe: Recipe, runtime: Runtime) -> "Groups":
        given = recipe.steps.given()
        later = Steps(**{name: given.pop(name) for name in _JOINING if name in given})
        first = Recipe(recipe.options, Steps(**given))
        tensor, side_files = first.read_with_side_files(network, runtime)
        later = replace(later, panel_entries=recipe.steps.panel_entries)
        return cls(tensor, _members(tensor, attribute), later, side_files)

    def warn_if_too_small(self) -> None:
        """Two groups of one size give the same outcome if they change places."""
        for (one, first), (other, second) in pairwise(self.members.items()):
            ways = math.comb(len(first) + len(second), len(first))
            if (least := (1 + (len(first) == len(second))) / ways) > SIGNIFICANT:
                warn(
                    f"The groups {one!r} and {other!r} have only {len(first)} and {len(second)} "
                    f"subjects, so no difference can give a p below about {least:.2g}."
                )

    def network(self, group: Period, runtime: Runtime) -> Pending:
        ids = self.subjects.layers.id.take(self.members[group]).to_pylist()
        recipe = Recipe(ReadOptions(), replace(self.later, keep_layers=ids))
        return recipe.pending(*recipe.open(self.subjects, runtime))


def _members(tensor: StoredTensor, attribute: str) -> dict[Period, np.ndarray]:
    layers = tensor.layers
    columns = {**({"name": layers.name} if layers.name else {}), **layers.attributes}
    if attribute not in columns:
        known = f"They have {listed([*map(repr, columns)], most=12)}. " if columns else ""
        raise MlcpError(
            f"The layers of {tensor.reading.source} have no attribute {attribute!r}. {known}Give "
            "--layer-names a table with a column id for the layers, and one for their groups."
        )
    values = columns[attribute].cast(TEXT)
    known_at = np.asarray([value not in GAPS for value in pc.fill_null(values, "").to_pylist()])
    if not known_at.all():
        names = layers.display_names().filter(~known_at).to_pylist()
        warn(f"Layers without a value of {attribute!r} are left out: {listed(names)}.")
    groups, [codes] = encode(values.filter(known_at))
    if len(groups) < 2:
        raise MlcpError(f"It takes two groups to compare, and {attribute!r} gives {len(groups)}.")
    rows = np.flatnonzero(known_at)
    return {name: rows[codes == at] for at, name in enumerate(groups.to_arrow().to_pylist())}
