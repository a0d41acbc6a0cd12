"""What detect refuses, and what it warns of."""

import gc

import pytest
from matplotlib.figure import Figure

import mlcp_dask
from mlcp_dask import MlcpError, MlcpWarning


def test_results_say_what_went_wrong():
    tensor = mlcp_dask.generate.planted()
    with pytest.warns(MlcpWarning) as caught:
        result = mlcp_dask.detect(tensor, max_iter=2)
    assert not result.converged and not result.global_optimum
    assert "did not converge in 2 iterations" in str(caught[0].message)
    assert "No periphery was found" in str(caught[1].message)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "bad",
    [
        *({name: 1} for name in ("alpha", "beta", "p", "q")),
        {"p": float("nan")},
        {"alpha": float("inf")},
        {"tol": 0},
        {"max_iter": 0},
        {"delta": 2},
        {"x0": [1, 0]},
        {"c0": [1, 1]},
        {"bootstrap": -1},
        {"memory": "lots"},
        {"workers": 0},
        {"scheduler": "fast"},
    ],
)
def test_bad_parameters(bad):
    with pytest.raises(MlcpError, match=f"^{next(iter(bad))} must"):
        mlcp_dask.detect(mlcp_dask.read([[[0, 1], [1, 0]]]), **bad)


def test_a_result_draws_the_lead_figure_of_its_tensor(tmp_path, temp_folder):
    def drawn(result, *tensor):
        ax = Figure().subplots()
        assert result.plot(*tensor, ax=ax) is ax
        return len(ax.images)

    result = mlcp_dask.detect(mlcp_dask.generate.planted())
    result.save(tmp_path / "out")
    loaded = mlcp_dask.load_result(tmp_path / "out")
    assert [drawn(result), drawn(loaded), drawn(loaded, mlcp_dask.generate.planted())] == [1, 0, 1]
    del result
    gc.collect()
    assert not any(temp_folder.iterdir())
