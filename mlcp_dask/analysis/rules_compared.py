"""The cores of all rules, side by side."""

import numpy as np
import pandas as pd

from mlcp_dask.method.cores.rule import Core, RankedNetwork
from mlcp_dask.method.cores.rules import RULES
from mlcp_dask.method.density import CLASSES, Density, divide
from mlcp_dask.passes.partial_sums import VectorSum, add


def rules_compared(network: RankedNetwork, chosen: Core) -> pd.DataFrame:
    """The chosen core comes first, in place of its rule's own, which ``auto`` may have capped."""
    others = (find for rule, find in RULES.items() if rule not in (chosen.rule, "auto", "given"))
    rows = []
    for core in (chosen, *(find(network) for find in others)):
        density = divide(network.ranking.passes, core.members, network.pairs).density
        overlap = int(np.count_nonzero(core.members & chosen.members))
        error = tiering_error(network, core.members, density)
        rows.append((core.rule, core.size, overlap, *density.values(), error))
    table = pd.DataFrame(rows, columns=["rule", "size", "overlap", *CLASSES, "tiering_error"])
    return table.astype({"rule": "string[pyarrow]"} | dict.fromkeys(table.columns[3:], float))


def tiering_error(network: RankedNetwork, core: np.ndarray, density: Density) -> float | None:
    """Return Craig and von Peter's errors for each joined ordered pair.

    They are the unjoined pairs within the core and the joined ones outside. A member that sends
    nothing to the periphery, or gets nothing from it, adds as many as the periphery has nodes.
    """
    possible = network.pairs.by_class(core)
    joined = np.round(possible * [share or 0 for share in density.values()])
    if network.pairs.modes is not None or not joined.any():
        return None
    n, passes = len(core), network.ranking.passes
    crossing = passes.reduce_pairs("crossings", _crossings, add, core, 16 * n).dense()
    lacking = 2 * np.count_nonzero(core) - np.count_nonzero(crossing)
    errors = possible[0] - joined[0] + joined[2] + lacking * np.count_nonzero(~core)
    return float(errors / joined.sum())


def _crossings(pairs: np.ndarray, core: np.ndarray) -> VectorSum:
    """Count each member's pairs towards the periphery, and then those from it."""
    i, j = pairs.compress(np.not_equal(*core.take(pairs).T), axis=0).T
    at = np.where(core[i], i, j + np.uint32(len(core)))
    return VectorSum.of_terms(2 * len(core), at, np.ones(len(at)))
