import numpy as np
import pytest

import mlcp_dask
from mlcp_dask.method import derivatives
from mlcp_dask.method.smooth_max import SmoothMax
from mlcp_dask.store.panel import Panel
from mlcp_dask.tensor import stored_of


@pytest.mark.parametrize("curved", [False, True])
@pytest.mark.parametrize("n_nodes", [300, 10**5], ids=["dense", "loose"])
def test_tiles_give_the_sums_of_the_whole_panel(n_nodes, curved, monkeypatch):
    tensor = mlcp_dask.generate.citation(entries=20_000, n_nodes=300, n_layers=4)
    panel, rng = stored_of(tensor).panels[0].load(), np.random.default_rng(0)
    x = rng.uniform(0.2, 1, n_nodes) * (rng.random(n_nodes) > 0.2)
    nodes, h = SmoothMax.at(x / x.max(), 10), rng.random(len(panel.blocks))

    def found():
        curvature = np.zeros(len(panel.pairs), np.float32)
        by_block, sums = derivatives.node_derivatives(
            panel, nodes, h, 0.3, curvature if curved else None
        )
        return np.concatenate([by_block, curvature, *(each.dense() for each in sums)])

    whole = found()
    monkeypatch.setattr(derivatives, "_TILED_PAIRS", 1)
    tiles = Panel.tiles
    monkeypatch.setattr(Panel, "tiles", lambda *given: tiles(*given)._replace(width=37))
    monkeypatch.delattr(SmoothMax, "evaluate")
    np.testing.assert_allclose(found(), whole, rtol=1e-14, equal_nan=False)


def test_tiles_take_the_ratio_form_where_powers_underflow(monkeypatch):
    tensor = mlcp_dask.generate.citation(entries=20_000, n_nodes=300, n_layers=4)
    panel, rng = stored_of(tensor).panels[0].load(), np.random.default_rng(0)
    x = np.append(1, 10 ** rng.uniform(-40, 0, 299))
    nodes, h = SmoothMax.at(x, 10), rng.random(len(panel.blocks))

    def found():
        by_block, [by_x] = derivatives.node_derivatives(panel, nodes, h, 0.3)
        return np.concatenate([by_block, nodes.gradient(x, by_x)])

    whole = found()
    monkeypatch.setattr(derivatives, "_TILED_PAIRS", 1)
    monkeypatch.delattr(SmoothMax, "evaluate")
    assert nodes.underflows
    np.testing.assert_allclose(found(), whole, rtol=1e-13)
