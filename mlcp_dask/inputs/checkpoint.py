"""The folder of a checkpoint, and the reading of an input through it.

Every file is written whole or not at all. docs/clusters.md specifies the format.
"""

import json
import os

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import storage
from mlcp_dask.files.paths import PathLike
from mlcp_dask.files.storage import Json
from mlcp_dask.readers.input_kinds import Input
from mlcp_dask.runtime.threaded_scheduler import Runtime
from mlcp_dask.store.stored import StoredTensor

from .recipe import Recipe
from .resumable_ingest import ResumableIngest
from .versions import changed_option, is_unchanged

FORMAT_VERSION = 1
_FORMAT = "mlcp_dask checkpoint"


class CheckpointFolder:
    def __init__(self, folder: PathLike) -> None:
        self.name, self.url = storage.printable(os.fspath(folder)), storage.absolute(folder)
        self._file, self._changed_option = f"{self.url}/checkpoint.json", ""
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
        """Tie the checkpoint to a run, or refuse it if it belongs to another.

        A run that was refused before it found anything has no claim.
        """
        for key, value in (identity := json.loads(json.dumps(identity))).items():
            if (earlier := self.record.get(key, value)) != value and self._holds_findings():
                detail = self._changed_option
                if isinstance(value, dict):
                    name = next(k for k in (*value, *earlier) if value.get(k) != earlier.get(k))
                    detail = f" ({name} was {earlier.get(name)}, and is now {value.get(name)})"
                raise MlcpError(
                    f"{self.name} is a checkpoint of other {key}{detail}. "
                    "Remove it, or pick another folder."
                )
        self.update(**identity)

    def _holds_findings(self) -> bool:
        """Whether it holds more than its record and its input."""
        return any(
            not each.is_folder or storage.children(f"{self.url}/{each.name}")
            for each in storage.entries(self.url)
            if not each.name.endswith(("checkpoint.json", "store", "ingest"))
        )

    def read(
        self,
        network: Input,
        recipe: Recipe,
        runtime: Runtime,
        url: str | None = None,
        overwrite: bool = True,
    ) -> StoredTensor:
        """Read a network once, into the store at ``url`` or else into one that is kept here."""
        progress = f"{self.url}/ingest"
        if url is not None:
            return ResumableIngest(network, recipe, url, progress).read(runtime, overwrite)[0]
        if recipe.leaves_as_is(network):
            return network
        url = f"{self.url}/store"
        if "input" in self.record and is_unchanged(self.record["input"], network, recipe):
            return StoredTensor(url)
        if "input" not in self.record or not self._holds_findings():
            self.record.pop("input", None)
            self.update()
            tensor, version = ResumableIngest(network, recipe, url, progress).read(runtime)
            self.claim(data=tensor.fingerprint)
            self.update(input=version)
            storage.remove(progress)
            return tensor
        if flag := changed_option(self.record["input"], recipe):
            self._changed_option = f" ({flag} differs)"
        again = ResumableIngest(network, recipe, f"{progress}/store", progress)
        tensor, kept = again.read(runtime)[0], StoredTensor(url)
        kept.describe_as(tensor)
        storage.remove(progress)
        self.claim(data=tensor.fingerprint)  # the files were touched, but hold the same network
        return kept
