"""What a run leaves in a folder, so that the same command can pick up where it was killed.

Every file is written whole or not at all. docs/clusters.md specifies the format.
"""

import io
import json
import os
import zipfile
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import MlcpError
from ..method.anderson import Anderson
from ..method.iteration import State
from ..method.parameters import Parameters
from ..runtime import storage
from ..runtime.options import PathLike
from ..runtime.storage import Json
from ..runtime.threads import Runtime
from ..sources.recipe import Recipe, stored_in
from ..store.stored import StoredTensor
from .stamps import is_unchanged, read_and_stamp

FORMAT_VERSION = 1
_FORMAT = "mlcp_dask checkpoint"
_HISTORY = ("images", "residuals")


class Checkpoint:
    def __init__(self, folder: PathLike) -> None:
        self.name, self.url = os.fspath(folder), storage.absolute(folder)
        self._file = f"{self.url}/checkpoint.json"
        if not [
            name for name in storage.children(self.url) if not name.endswith(".checkpoint.json")
        ]:
            storage.make_folder(self.url)
            self.record: Json = {"format": _FORMAT, "format_version": FORMAT_VERSION}
            self.update()
            return
        try:
            self.record = json.loads(storage.read_bytes(self._file))
            ours, version = self.record["format"] == _FORMAT, int(self.record["format_version"])
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            ours = False
        if not ours:
            raise MlcpError(f"{self.name} exists and is not a checkpoint. Pick another folder.")
        if version > FORMAT_VERSION:
            raise MlcpError(f"{self.name} has a newer format version. Upgrade mlcp_dask.")

    def update(self, **values: object) -> None:
        self.record |= values
        storage.write(self._file, [json.dumps(self.record, indent=1).encode()], durable=True)

    def claim(self, **identity: object) -> None:
        """Tie the checkpoint to a run, or refuse it if it belongs to another."""
        for key, value in (identity := json.loads(json.dumps(identity))).items():
            if (earlier := self.record.get(key, value)) != value:
                detail = ""
                if isinstance(value, dict):
                    name = next(k for k in (*value, *earlier) if value.get(k) != earlier.get(k))
                    detail = f" ({name} was {earlier.get(name)}, and is now {value.get(name)})"
                raise MlcpError(
                    f"{self.name} is a checkpoint of other {key}{detail}. "
                    "Remove it, or pick another folder."
                )
        self.update(**identity)

    def claim_settings(self, parameters: Parameters, **more: object) -> None:
        settings = asdict(parameters) | more
        if not parameters.multiplex:  # as the first release wrote it
            del settings["method"]
        self.claim(parameters=settings)

    def read(self, network: object, recipe: Recipe, runtime: Runtime) -> StoredTensor:
        """Read a network once, keeping its store here for the runs that resume."""
        if not recipe.given() and (stored := stored_in(network)):
            return stored
        url, earlier = f"{self.url}/store", "input" in self.record
        if earlier and is_unchanged(self.record["input"], network, recipe):
            return StoredTensor(url)
        tensor, stamps = read_and_stamp(network, recipe, runtime, None if earlier else url)
        self.claim(data=tensor.fingerprint)
        if not earlier:
            self.update(input=stamps)
            return tensor
        kept = StoredTensor(url)  # the files were touched, but hold the same network
        kept.describe_as(tensor)
        return kept

    def load_state(self) -> State | None:
        try:
            saved = np.load(io.BytesIO(storage.read_bytes(f"{self.url}/state.npz")))
            history = (
                [saved[name] for name in sorted(saved) if name[:-1] == kind] for kind in _HISTORY
            )
            changes = [(a, b) for a, b in saved["changes"].tolist()]
            return State(saved["x"], saved["c"], changes, Anderson(*history))
        except FileNotFoundError:
            return None
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError) as error:
            raise MlcpError(f"{self.name}/state.npz is damaged ({error}). Remove it.") from None

    def save_state(self, state: State) -> None:
        arrays: dict[str, Any] = {"x": state.x, "c": state.c, "changes": state.changes}
        for kind in _HISTORY:
            arrays |= {f"{kind}{at}": each for at, each in enumerate(getattr(state.mixing, kind))}
        with storage.writing(f"{self.url}/state.npz", durable=True) as file:
            np.savez(file, **arrays)
