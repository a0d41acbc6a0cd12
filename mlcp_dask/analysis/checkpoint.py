"""What a run leaves in a folder, so that the same command can pick up where it was killed.

Every file is written whole or not at all. docs/clusters.md specifies the format.
"""

import io
import json
import os
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import MlcpError
from ..method.anderson import Anderson
from ..method.iteration import State
from ..runtime import storage
from ..runtime.threads import Runtime
from ..sources.files import find_files
from ..sources.formats import open_source, paths_in
from ..sources.options import ReadOptions
from ..sources.reading import build, read_with, request_for, store_in
from ..tensor.tensor import Tensor

FORMAT_VERSION = 1
_FORMAT = "mlcp_dask checkpoint"
_HISTORY = ("images", "residuals")

#: The options, and the size and time of each file: enough to tell that an input is unchanged
#: without reading it. None where there is no telling.
Stamps = dict[str, Any] | None


class Checkpoint:
    def __init__(self, folder: storage.PathLike) -> None:
        self.name, self.url = os.fspath(folder), storage.absolute(folder)
        self._file = f"{self.url}/checkpoint.json"
        if not [
            name for name in storage.children(self.url) if not name.endswith(".checkpoint.json")
        ]:
            storage.make_folder(self.url)
            self.record: dict[str, Any] = {"format": _FORMAT, "format_version": FORMAT_VERSION}
            self.update()
            return
        try:
            self.record = json.loads(storage.read_bytes(self._file))
            ours, version = self.record["format"] == _FORMAT, int(self.record["format_version"])
        except (OSError, ValueError, KeyError, TypeError):
            ours = False
        if not ours:
            raise MlcpError(f"{self.name} exists and is not a checkpoint. Pick another folder.")
        if version > FORMAT_VERSION:
            raise MlcpError(f"{self.name} has a newer format version. Upgrade mlcp_dask.")

    def update(self, **values: Any) -> None:
        self.record |= values
        storage.write(self._file, [json.dumps(self.record, indent=1).encode()], durable=True)

    def claim(self, **identity: Any) -> None:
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

    def read(self, network: Any, options: ReadOptions, runtime: Runtime) -> Tensor:
        """Read a network once, keeping its store here for the runs that resume."""
        if store_in(network) and not options.given():
            return read_with(network, options, runtime, None)
        url, earlier = f"{self.url}/store", "input" in self.record
        if earlier and is_unchanged(self.record["input"], network, options):
            return Tensor(url)
        tensor, stamps = read_and_stamp(network, options, runtime, None if earlier else url)
        self.claim(data=tensor._fingerprint)
        if not earlier:
            self.update(input=stamps)
            return tensor
        # The files were touched, but hold the same network. Only its names may be new.
        kept = Tensor(url)
        kept._node_labels, kept._layer_labels = tensor._node_labels, tensor._layer_labels
        kept._manifest = replace(kept._manifest, reading=tensor.reading)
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


def read_and_stamp(
    network: Any, options: ReadOptions, runtime: Runtime, url: str | None
) -> tuple[Tensor, Stamps]:
    if store_in(network) or not paths_in(network):
        return read_with(network, options, runtime, url), None
    request = request_for(options, runtime)
    source = open_source(network, request, runtime)
    stamps = stamps_of(network, options, source.side_files)
    return build(source, request, runtime, url), stamps


def is_unchanged(stamps: Stamps, network: Any, options: ReadOptions) -> bool:
    return stamps is not None and stamps == stamps_of(network, options, stamps["side_files"])


def stamps_of(network: Any, options: ReadOptions, side_files: Sequence[str]) -> Stamps:
    names: list[Any] = [
        each for each in (options.node_names, options.layer_names) if each is not None
    ]
    are_files = all(isinstance(each, str | os.PathLike) for each in names)
    if store_in(network) or not (paths_in(network) and are_files):
        return None
    urls = [file.url for path in (*paths_in(network), *names) for file in find_files([path])]
    files = {storage.printable(url): storage.stamp(url) for url in (*urls, *side_files)}
    if None in files.values():
        return None
    return {"options": repr(options.given()), "files": files, "side_files": list(side_files)}
