"""What a run leaves in a folder, so that the same command can pick up where it was killed.

Every file is written whole or not at all. docs/clusters.md specifies the format.
"""

import hashlib
import io
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.inputs.checkpoint import CheckpointFolder
from mlcp_dask.method.acceleration.accelerator import Accelerator, log_ratio
from mlcp_dask.method.acceleration.anderson import MEMORY, Anderson
from mlcp_dask.method.acceleration.secant import Secant
from mlcp_dask.method.iteration import State
from mlcp_dask.method.parameters import Parameters
from mlcp_dask.store.stored import StoredTensor

_HISTORY = ("images", "offsets", "residuals", "causes", "effects")
_CLAIMED_OR_SHOWN = ("id", "name", "latitude", "longitude")


def digest(value: object) -> str:
    """Name a value that always prints alike."""
    return hashlib.sha256(str(value).encode()).hexdigest()[:12]


class Checkpoint(CheckpointFolder):
    """A checkpoint that holds the state of a detection, beside its input."""

    def claim_settings(self, parameters: Parameters, **more: object) -> None:
        settings = asdict(parameters) | more
        if not parameters.multiplex:  # as the first release wrote it
            del settings["method"]
        self.claim(parameters=settings)

    def folder_for(self, tensor: StoredTensor, **options: object) -> str:
        """Return where the fits and replicates of a run lie, so that no other run takes them.

        Beside what is claimed, that follows from the ``options``, and from every column of the
        labels but those that are only shown.
        """
        for side, labels in (("node", tensor.nodes), ("layer", tensor.layers)):
            for name, values in labels.columns().items():
                if name not in _CLAIMED_OR_SHOWN:
                    options[f"{side} {name}"] = digest(values.to_pylist())
        if not options:
            return self.url
        storage.make_folder(folder := f"{self.url}/variant-{digest(sorted(options.items()))}")
        return folder

    def load_state(self) -> State | None:
        try:
            saved = np.load(io.BytesIO(storage.read_bytes(f"{self.url}/state.npz")))
            images, offsets, residuals, causes, effects = (
                [saved[name] for name in sorted(saved) if name[:-1] == kind] for kind in _HISTORY
            )
            changes = [(a, b) for a, b in saved["changes"].tolist()]
            if images:  # as the first release wrote the history
                point = np.concatenate([saved["x"], saved["c"]])
                offsets = [log_ratio(np.exp(image), point) for image in images[-MEMORY:]]
                residuals = [each.astype(np.float32) for each in residuals[-MEMORY:]]
            accelerator = Accelerator(Anderson(offsets, residuals), Secant(causes, effects))
            return State(saved["x"], saved["c"], changes, accelerator)
        except FileNotFoundError:
            return None
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
            raise MlcpError(f"{self.name}/state.npz is damaged ({error}). Remove it.") from None

    def save_state(self, state: State) -> None:
        arrays: dict[str, Any] = {"x": state.x, "c": state.c, "changes": state.changes}
        mixing, secant = state.accelerator.mixing, state.accelerator.secant
        for kind, history in (vars(mixing) | vars(secant)).items():
            arrays |= {f"{kind}{at}": each for at, each in enumerate(history)}
        with storage.writing(f"{self.url}/state.npz", durable=True) as file:
            np.savez(file, **arrays)
