"""Why the core is what it is."""

from dataclasses import dataclass

import pandas as pd

from mlcp_dask.files.storage import Json
from mlcp_dask.notebook_display import html_facts

from .words import wording

TABLES = ("nodes", "shares", "layers", "layer_pairs")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation:
    """Tables that say where a result comes from. Get one from :func:`explain`."""

    #: Each node's ``strength`` and ``strength_rank``, and as ``shift`` the places by which coreness
    #: ranks it higher. A directed network adds ``out_strength`` and ``in_strength``.
    nodes: pd.DataFrame
    #: For the leading nodes and layers: the ``share`` of the node's coreness that comes from the
    #: layer, and whether the node is ``in_layer_core``, the core of that layer taken alone.
    shares: pd.DataFrame
    #: Each layer's own ``entries`` and ``weight``, and its density in each class of node pairs.
    layers: pd.DataFrame
    layer_pairs: pd.DataFrame  #: the same for the heaviest blocks between two layers
    rank_correlation: float | None  #: Spearman's, of coreness and strength; none if one is constant
    core_by_strength: int  #: how many core nodes are among as many nodes of the greatest strength
    notes: tuple[str, ...] = ()  #: which tables are cut

    def summary(self) -> Json:
        return {
            "rank_correlation": self.rank_correlation,
            "core_by_strength": self.core_by_strength,
            "notes": list(map(str, self.notes)),
            "rows": {name: len(table) for name, table in tables_of(self).items()},
        }

    def __repr__(self) -> str:
        return f"<Explanation with the tables {', '.join(TABLES)}>"

    def _repr_html_(self) -> str:
        core = int(self.nodes["core"].sum())
        strength = wording.against_strength(self.core_by_strength, core, self.rank_correlation)
        facts = [("Against strength", strength), *(("Note", note) for note in self.notes)]
        tables = (t.head(5).to_html(index=False) for t in tables_of(self).values() if len(t))
        return html_facts("Why this core", facts, "".join(tables))


def tables_of(explanation: Explanation) -> dict[str, pd.DataFrame]:
    return {name: getattr(explanation, name) for name in TABLES}
