import os
import signal

import pytest
from helpers import assert_same_result, mlcp, random_tensor, start_mlcp, wait_until

import mlcp_dask
from mlcp_dask import MlcpError
from mlcp_dask.analysis.checkpoint import Checkpoint
from mlcp_dask.method.acceleration import accelerator


@pytest.mark.system
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL", "SIGINT"])
def test_a_killed_driver_resumes_on_the_same_command(tmp_path, how):
    file, saved, out = tmp_path / "edges.csv", tmp_path / "checkpoint", tmp_path / "result"
    mlcp("generate", "planted", file)
    command = ["detect", file, "--checkpoint", saved, "--out", out]
    command += ["--panel-entries", 25]  # slow passes, so that the signal comes in time
    run = start_mlcp(*command)
    wait_until((saved / "state.npz").exists)
    run.send_signal(signal.Signals[how])
    assert "Traceback" not in run.communicate()[1] and run.returncode != 0
    store, passes = (
        (saved / "store/zarr.json").read_bytes(),
        len(Checkpoint(saved).load_state().changes),
    )

    assert mlcp(*command).code == 0
    result = mlcp_dask.load_result(out)
    assert passes < result.iterations and (saved / "store/zarr.json").read_bytes() == store
    assert_same_result(result, mlcp_dask.detect(mlcp_dask.read(file, panel_entries=25)))


def test_no_finished_pass_or_replicate_is_repeated(tmp_path, monkeypatch):

    tensor, settings = (
        mlcp_dask.read(random_tensor(9, 3)),
        {"bootstrap": 4, "null_samples": 2, "workers": 1},
    )
    calls, stop, real = [], None, accelerator.scaled_gradients

    def counted(*arguments):
        calls.append(1)
        if len(calls) == stop:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(accelerator, "scaled_gradients", counted)
    expected = mlcp_dask.detect(tensor, **settings)
    total, stop = len(calls), len(calls) + 6  # in the middle of Anderson's history
    with pytest.raises(KeyboardInterrupt):
        mlcp_dask.detect(tensor, checkpoint=tmp_path, **settings)
    for _ in range(2):
        assert_same_result(mlcp_dask.detect(tensor, checkpoint=tmp_path, **settings), expected)
        assert len(calls) == 2 * total + 1


def test_other_data_and_parameters_are_refused(tmp_path, write):
    file, saved = write("edges.csv", "a,b\nb,c\n"), tmp_path / "checkpoint"
    assert mlcp("detect", file, "--checkpoint", saved).code == 0
    assert (
        "p was 22.0, and is now 30.0" in mlcp("detect", file, "--checkpoint", saved, "-p", 30).err
    )
    assert "other data" in mlcp("detect", file, "--checkpoint", saved, "--undirected").err
    os.utime(file, (1, 1))
    assert mlcp("detect", file, "--checkpoint", saved).code == 0
    file.write_text("a,b\nc,b\n")
    assert "other data" in mlcp("detect", file, "--checkpoint", saved).err
    with pytest.raises(MlcpError, match="not a checkpoint"):
        mlcp_dask.detect(mlcp_dask.read(file), checkpoint=tmp_path)
