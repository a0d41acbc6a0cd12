"""The bootstrap."""

import numpy as np
import pytest

import mlcp_dask


def test_planted_members_are_safe_and_no_others():
    result = mlcp_dask.detect(mlcp_dask.generate.planted(), bootstrap=100)
    planted = result.nodes["name"].str.startswith("core")
    assert (
        result.nodes["core_frequency"][planted].min()
        > 0.9
        > 0.1
        > result.nodes["core_frequency"][~planted].max()
    )
    assert result.nodes["rank_high"][planted].max() <= 10 < result.nodes["rank_low"][~planted].min()
    assert result.bootstrap.node_core_size == (10, 10)


def test_replicates_that_lose_their_only_edge_are_reported():
    result = mlcp_dask.detect(mlcp_dask.read([[[0, 1], [0, 0]]]), bootstrap=20, null_samples=2)
    assert 0 < result.bootstrap.replicates < 20 and result.layer_null is None
    assert any("had no edge" in text for text in result.warnings)


@pytest.mark.filterwarnings("ignore::mlcp_dask.MlcpWarning")
def test_many_events_on_few_pairs_are_stable_only_as_events(tmp_path):
    counts = np.ones((12, 12))
    counts[0, 1] = counts[1, 0] = 500
    options = {"bootstrap": 40, "checkpoint": tmp_path}  # which must not mix the two up
    pairs, events = (
        mlcp_dask.detect([counts], resample=r, **options) for r in ("entries", "events")
    )
    assert events.nodes["rank_high"][0] == 2 < pairs.nodes["rank_high"][0]
    with pytest.raises(mlcp_dask.MlcpError, match="no whole numbers"):
        mlcp_dask.detect([counts / 3], resample="events", bootstrap=1)
