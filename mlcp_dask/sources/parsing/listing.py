"""The files behind what a user names: paths, URLs, patterns, folders and zip archives."""

import os
import posixpath
import re
import zipfile
from collections.abc import Sequence

from ...errors import MlcpError
from ...runtime import storage
from ...runtime.options import PathLike
from .files import File, zip_members

_NOT_DATA = re.compile(r"^[._]|^(readme|license|licence|manifest)\b|\.(crc|md|pdf)$", re.IGNORECASE)
_ZIPPED_DOCUMENT = re.compile(r"\[Content_Types\]\.xml|xl/workbook\.(xml|bin)|[^/]*\.npy")


def find_files(inputs: Sequence[PathLike]) -> list[File]:
    """List the files behind paths, URLs, patterns, folders and zip archives."""
    files = [found for given in inputs for file in _listed(given) for found in _unzipped(file)]
    if not files:
        raise MlcpError(f"{describe_inputs(inputs)} holds no data files.")
    if len({(file.url, file.member) for file in files}) < len(files):
        raise MlcpError(f"{describe_inputs(inputs)}: a file is given twice, so would count twice.")
    return files


def describe_inputs(inputs: Sequence[PathLike]) -> str:
    names = [storage.printable(os.fspath(given)) for given in inputs]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"


def short_names(files: Sequence[File]) -> list[str]:
    """Name each file by its stem, or by its path where files share a stem."""
    stems = [file.stem for file in files]
    return stems if len(set(stems)) == len(stems) else [file.name for file in files]


def natural_order(text: str) -> list[int | str]:
    """A sort key that puts ``layer2`` before ``layer10``."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", text))]


def _listed(given: PathLike) -> list[File]:
    url, name = storage.absolute(given), storage.printable(os.fspath(given))
    system, path = storage.filesystem(url)
    is_web = url.startswith("http")
    with storage.reaching(url):
        if system.isfile(path):
            return [File(url, name)]
        if not is_web and system.isdir(path):
            inside = {found: posixpath.relpath(found, path) for found in system.find(path)}
            shown = {f: posixpath.join(name, rest) for f, rest in inside.items() if _is_data(rest)}
        elif not is_web and (matches := system.glob(path) if re.search(r"[*?[]", url) else []):
            shown = {found: found for found in matches if system.isfile(found)}
        elif not storage.is_remote(url) and os.path.exists(url):
            raise MlcpError(f"{name} is a pipe or device, and input is read twice. Save it first.")
        else:
            raise MlcpError(f"{name}: no such file or folder.")
    address = system.unstrip_protocol if storage.is_remote(url) else str
    return [File(address(found), shown[found]) for found in sorted(shown, key=natural_order)]


def _unzipped(file: File) -> list[File]:
    with file.open_raw() as raw:
        if not raw.peek(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return [file]
    try:
        members = zip_members(file.url)
    except zipfile.BadZipFile as error:
        raise MlcpError(f"{file.name} is truncated or damaged: {error}") from None
    if any(_ZIPPED_DOCUMENT.fullmatch(member) for member in members):
        return [file]
    wanted = sorted(filter(_is_data, members), key=natural_order)
    return [File(file.url, f"{file.name}/{member}", member) for member in wanted]


def _is_data(path: str) -> bool:
    return not any(_NOT_DATA.search(part) for part in path.split("/"))


def paths_in(network: object) -> list[PathLike]:
    """Return the input as a list of paths, which is empty if it is some other object."""
    items = list(network) if isinstance(network, list | tuple) else [network]
    paths: list[PathLike] = [item for item in items if isinstance(item, str | os.PathLike)]
    return paths if len(paths) == len(items) else []
