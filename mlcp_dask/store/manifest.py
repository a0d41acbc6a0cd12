"""The Zarr store around the panels: its manifest, its labels and its replacement in one step.

docs/store.md specifies the format.
"""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

import pyarrow as pa

from mlcp_dask._version import __version__
from mlcp_dask.errors import MlcpError
from mlcp_dask.files import paths, scratch, storage
from mlcp_dask.files.remote import downloads
from mlcp_dask.files.remote.retrying import RefusedError
from mlcp_dask.files.storage import Json

from . import zipped
from .checked_arrays import (
    column_digest,
    decoding,
    described,
    describing,
    read_column,
    write_column,
)
from .chunks import ARRAYS, DIMENSIONS, Layout, StoredPanel, damaged
from .ids import TEXT
from .labels import COLUMNS, Labels
from .provenance import Reading

FORMAT_VERSION = 1
_KEY, _STEPS_KEY = "mlcp_dask", "mlcp_dask_steps"
_Shape = tuple[int, ...]
_OWN_FOLDERS = re.compile(r"(data|mlcp-spill)-[0-9a-f]{12}(\.removed)?")
#: Of the arrays that do not run along the nodes or the layers.
_DIMENSIONS = {
    "panels": "panel_field",
    "checksums": "chunk",
    "node_attributes": "node_attribute",
    "layer_attributes": "layer_attribute",
}


@dataclass(frozen=True)
class Manifest:
    """What a store says of itself, in the attributes of its root group."""

    n_nodes: int
    n_layers: int
    n_entries: int
    total_weight: float
    largest_weight: float
    symmetric: bool
    entries_hash: str  #: of the entries, whatever their order and panels
    split_pairs: list[list[int]]  #: node pairs so heavy that they lie in several panels
    panel_entries: int
    chunk_rows: dict[str, int]
    reading: Reading
    data: str = ""  #: the group that holds the arrays
    label_bytes: int = 0
    digests: dict[str, str] = field(default_factory=dict)  #: of the arrays that are not panels

    def to_json(self) -> Json:
        return asdict(self) | {"reading": self.reading.to_json()}


@contextlib.contextmanager
def new_data_group(url: str, overwrite: bool) -> Iterator[str]:
    """Yield a folder for a store's arrays. An earlier store stays whole until ``commit``."""
    existed = storage.exists(url)
    earlier = _start(url, overwrite)
    data = scratch.new_folder(url, "data", temporary=False)
    try:
        yield prepared(data)
    except BaseException:
        if committed_group(url) != data.rpartition("/")[2]:
            storage.remove(data)
            if not earlier and not existed:
                storage.remove(url)
            elif not earlier and not storage.is_remote(url):
                os.unlink(f"{url}/zarr.json")
        raise


def lasting_data_group(url: str, overwrite: bool, name: str) -> str:
    """Return a folder for a store's arrays that outlasts a failure, so that a run can resume."""
    _start(url, overwrite)
    _remove_own_folders(url, name, committed_group(url))
    return prepared(f"{url}/{name}")


def prepared(data: str) -> str:
    """Make a data group ready for panels. Its file lets workers check that they see it."""
    for array in ARRAYS:
        storage.make_folder(f"{data}/{array}")
    storage.write(f"{data}/zarr.json", [b'{"zarr_format": 3, "node_type": "group"}'])
    return data


def committed_group(url: str) -> str | None:
    """Return the name of a complete store's data group."""
    return (_attributes(url) or {}).get("data")


def _start(url: str, overwrite: bool) -> bool:
    earlier = check_target(url, overwrite)
    storage.make_folder(url)
    if not earlier:
        _write_root(url, {"complete": False})
    return earlier


def _remove_own_folders(url: str, *kept: str | None) -> None:
    for name in storage.children(url):
        if name not in kept and _OWN_FOLDERS.fullmatch(name):
            storage.remove(f"{url}/{name}")


def check_target(url: str, overwrite: bool) -> bool:
    """Refuse a path that must not be written. Returns whether a complete store is there."""
    if zipped.is_zipped(url):
        raise MlcpError(f"{url} is a zipped store, which can be read, not written. Pick another.")
    attributes = _attributes(url)
    if attributes is None and storage.children(url):
        raise MlcpError(f"{url} exists and is not a store, so it is never replaced. Pick another.")
    complete = bool(attributes and attributes.get("complete"))
    if complete and not overwrite:
        raise MlcpError(f"{url} already holds a store. Add --overwrite to replace it.")
    return complete


def commit(
    url: str, manifest: Manifest, panels: Sequence[StoredPanel], nodes: Labels, layers: Labels
) -> None:
    """Describe the written panels, add the labels, and mark the store complete."""
    import zarr
    from zarr.codecs import Crc32cCodec

    data = panels[0].layout.url
    with describing(data) as place:
        zarr.create_group(place, zarr_format=3)
    for name, (shape, chunks) in _panel_array_shapes(panels).items():
        with describing(f"{data}/{name}") as place:
            zarr.create_array(
                place,
                shape=shape,
                chunks=chunks,
                dtype=ARRAYS[name][0],
                compressors=[Crc32cCodec()],
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=DIMENSIONS[name],
                zarr_format=3,
            )

    def write(name: str, values: pa.Array) -> str:
        return write_column(f"{data}/{name}", values, _DIMENSIONS.get(name, name.split("_")[0]))

    manifest = completed(manifest, panels, nodes, layers, write)
    record = {**manifest.to_json(), "written_by": __version__}
    steps = _with_checksum({"steps": manifest.reading.steps})
    _write_root(url, _with_checksum(record) | {"complete": True}, {_STEPS_KEY: steps})
    _remove_own_folders(url, manifest.data)


def completed(
    manifest: Manifest,
    panels: Sequence[StoredPanel],
    nodes: Labels,
    layers: Labels,
    digest: Callable[[str, pa.Array], str] = lambda _, values: column_digest(values),
) -> Manifest:
    """Add to a manifest what follows from the labels and the list of panels."""
    tables = {
        "panels": pa.array(
            [v for p in panels for v in (p.number, p.n_entries, p.n_pairs, p.n_blocks)], pa.int64()
        ),
        "checksums": pa.array(
            [v for p in panels for name in ARRAYS for v in p.checksums[name]], pa.int64()
        ),
        **_label_arrays(nodes, "node"),
        **_label_arrays(layers, "layer"),
    }
    return replace(
        manifest,
        data=panels[0].layout.url.rpartition("/")[2],
        label_bytes=nodes.nbytes + layers.nbytes,
        digests={name: digest(name, values) for name, values in tables.items()},
    )


def looks_like_store(url: str) -> bool:
    """Whether a path is a store, if perhaps a damaged one."""
    if zipped.is_zipped(url):
        return True
    if storage.is_remote(url):
        return "?" not in url and not _is_served_file(url) and _has_remote_root(url)
    return os.path.isdir(url) and any(
        name == "zarr.json" or _OWN_FOLDERS.fullmatch(name) for name in os.listdir(url)
    )


def _is_served_file(url: str) -> bool:
    """Whether a web address is named like a file and gives one, which is then fetched already."""
    if not (paths.is_web(url) and re.search(r"//.*/.*\.(?!zarr$)\w+$", url)):
        return False
    with contextlib.suppress(FileNotFoundError, RefusedError), downloads.fetch(url).open() as file:
        start = file.read(2**16)  # a folder gives nothing, a page, or a list of its files
        return start.lstrip()[:1] not in (b"", b"<") and b"zarr.json" not in start
    return False


def _has_remote_root(url: str) -> bool:
    with contextlib.suppress(FileNotFoundError, RefusedError):
        if not paths.is_web(url):
            return storage.entry(f"{url}/zarr.json") is not None
        # A script such as download.php/e.csv answers whatever is added to its address.
        start = storage.read_bytes(f"{url}/zarr.json", 0, 2**12)
        return bool(re.match(rb'(?s)\s*\{.*"(zarr_format|mlcp_dask)"\s*:', start))
    return False


def read_manifest(url: str) -> Manifest:
    where = storage.printable(url)
    record, beside = _root_attributes(url)
    if record is None:
        if not storage.exists(url):
            raise MlcpError(f"{where}: no such store.")
        names = [] if paths.is_web(url) else storage.children(url)
        if any(map(_OWN_FOLDERS.fullmatch, names)):
            raise damaged(f"{url}/zarr.json", "the manifest is missing or unreadable")
        raise MlcpError(f"{where} is not a store. Make one with: mlcp ingest INPUT STORE")
    version = record.pop("format_version", None)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise MlcpError(
            f"{where} has the newer format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade mlcp_dask."
        )
    if not record.pop("complete", False):
        raise MlcpError(f"{where} is incomplete: its ingest did not finish. Run the ingest again.")
    for each in (record, beside) if beside else (record,):
        if each.pop("checksum", None) != _json_digest(each) or version != FORMAT_VERSION:
            cause = "the manifest was altered: its checksum does not match"
            raise damaged(f"{url}/zarr.json", cause)
    del record["written_by"]
    reading = Reading.from_json(record["reading"], beside.get("steps"))
    return Manifest(**{**record, "reading": reading})


def read_panels(url: str, manifest: Manifest) -> list[StoredPanel]:
    data = f"{url}/{manifest.data}"
    layout = Layout(data, manifest.n_nodes, manifest.n_layers, manifest.chunk_rows)
    checksums = iter(_column(url, manifest, "checksums").to_pylist())
    panels = []
    for row in _column(url, manifest, "panels").to_numpy().reshape(-1, 4).tolist():
        number, n_entries, n_pairs, n_blocks = row
        lengths = {"pairs": n_pairs, "blocks": n_blocks, "pair": n_entries, "weight": n_entries}
        own = {
            name: [next(checksums) for _ in range(0, lengths[name], layout.chunk_rows[name])]
            for name in ARRAYS
        }
        panels.append(StoredPanel(layout, number, n_entries, n_pairs, n_blocks, own))
    return panels


def read_labels(url: str, manifest: Manifest, side: str) -> Labels:
    def column(name: str) -> pa.Array:
        return _column(url, manifest, f"{side}_{name}")

    names = column("attributes").to_pylist() if f"{side}_attributes" in manifest.digests else []
    return Labels(
        **{name: column(name) for name in COLUMNS if f"{side}_{name}" in manifest.digests},
        attributes={name: column(f"attribute_{at}") for at, name in enumerate(names)},
    )


def _label_arrays(labels: Labels, side: str) -> dict[str, pa.Array]:
    """Attributes go by number, as their names are the user's and could not name a folder."""
    arrays = labels.columns()
    if labels.attributes:
        arrays["attributes"] = pa.array(list(labels.attributes), TEXT)
        arrays |= {f"attribute_{at}": each for at, each in enumerate(labels.attributes.values())}
    return {f"{side}_{name}": values for name, values in arrays.items()}


def verify_metadata(panels: Sequence[StoredPanel]) -> None:
    """Check the descriptions of the panel arrays, which only other Zarr readers depend on."""
    import zarr

    data = panels[0].layout.url
    place = described(data)
    with decoding(data):
        zarr.open_group(place, mode="r", zarr_format=3)
    for name, shapes in _panel_array_shapes(panels).items():
        place = described(f"{data}/{name}")
        with decoding(f"{data}/{name}"):
            array = zarr.open_array(place, mode="r", zarr_format=3)
        if (array.shape, array.chunks, array.dtype) != (*shapes, ARRAYS[name][0]):
            raise damaged(f"{data}/{name}/zarr.json", "this description was altered")


def _panel_array_shapes(panels: Sequence[StoredPanel]) -> dict[str, tuple[_Shape, _Shape]]:
    shapes = {}
    for name, (_, row) in ARRAYS.items():
        rows = panels[0].layout.chunk_rows[name]
        longest = rows * max(len(panel.checksums[name]) for panel in panels)
        shapes[name] = (panels[-1].number + 1, longest, *row), (1, rows, *row)
    return shapes


def _column(url: str, manifest: Manifest, name: str) -> pa.Array:
    return read_column(f"{url}/{manifest.data}/{name}", manifest.digests[name])


def _json_digest(record: Mapping[str, object]) -> str:
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def _with_checksum(record: Json) -> Json:
    return record | {"checksum": _json_digest(record)}


def _write_root(url: str, record: Json, beside: Json | None = None) -> None:
    group = record.get("data")
    attributes: Json = {_KEY: {"format_version": FORMAT_VERSION, **record}, **(beside or {})}
    hint = (
        f"Open this with mlcp_dask.open_store. The arrays are in the group {group}, as in "
        f"xarray.open_zarr(path, group='{group}', consolidated=False). Values beyond the counts "
        "in its array 'panels' are padding."
    )
    attributes = {"comment": hint, **attributes} if group else attributes
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    storage.write(f"{url}/zarr.json", [json.dumps(root, indent=1).encode()], durable=True)


def _attributes(url: str) -> Json | None:
    return _root_attributes(url)[0]


def _root_attributes(url: str) -> tuple[Json | None, Json]:
    """Return the manifest's record if there is one, and that of the steps, which may be empty."""
    try:
        attributes = json.loads(zipped.read_bytes(f"{url}/zarr.json", anew=True))["attributes"]
        return dict(attributes[_KEY]), dict(attributes.get(_STEPS_KEY, {}))
    except MlcpError:
        raise
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
        return None, {}
