"""The files behind what a user names: paths, URLs, patterns, folders and zip archives."""

import fnmatch
import os
import re
import zipfile
from collections.abc import Iterator, Sequence

from mlcp_dask.errors import MlcpError
from mlcp_dask.files import paths, storage
from mlcp_dask.files.paths import PathLike

from .input_file import MAX_COPIED_BYTES, File

_NOT_DATA = re.compile(r"^[._]|^(readme|license|licence|manifest)\b|\.(crc|md|pdf)$", re.IGNORECASE)
_ZIPPED_DOCUMENT = re.compile(r"\[Content_Types\]\.xml|xl/workbook\.(xml|bin)|[^/]*\.npy")
_STORE_GROUP = re.compile(r"(^|/)data-[0-9a-f]{12}/zarr\.json$")
_WILDCARD = re.compile(r"[*?[]")


def find_files(inputs: Sequence[PathLike]) -> list[File]:
    """List the files behind paths, URLs, patterns, folders and zip archives."""
    listed = [each for given in inputs for each in _listed(given)]
    are_small = sum(size for _, size in listed) <= MAX_COPIED_BYTES
    files = [found for file, _ in listed for found in _unzipped(_at_hand(file, are_small))]
    if not files:
        raise MlcpError(f"{describe_inputs(inputs)} holds no data files.")
    if len({(file.url, file.member) for file in files}) < len(files):
        raise MlcpError(f"{describe_inputs(inputs)}: a file is given twice, so would count twice.")
    return files


def find_addresses(inputs: Sequence[PathLike]) -> list[str]:
    """List where the files of :func:`find_files` are, without opening or fetching any."""
    return [file.url for given in inputs for file, _ in _listed(given)]


def describe_inputs(inputs: Sequence[PathLike]) -> str:
    names = [storage.printable(os.fspath(given)) for given in inputs]
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1:,} more"


def short_names(files: Sequence[File]) -> list[str]:
    """Name each file by its stem, or its path if others share that, and a number if need be."""
    stems, names = [file.stem for file in files], [file.name for file in files]
    are_clear = len(set(stems)) == len(set(names))
    return paths.told_apart(stems if are_clear else names, [file.url for file in files])


def natural_order(text: str) -> list[int | str]:
    """A sort key that puts ``layer2`` before ``layer10``."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"([0-9]+)", text))]


def _listed(given: PathLike) -> list[tuple[File, int]]:
    """Return each file with its size, which is not known yet of one on the web."""
    url, name = paths.absolute(given), paths.printable(os.fspath(given))
    if paths.is_web(url):
        return [(File(os.fspath(given), name), 0)]  # with its last slash, if it has one
    found = storage.entry(url)
    if found and found.is_folder:
        files = [
            (File(paths.inside(url, rest), paths.inside(name, rest)), size)
            for rest, size in _data_files(url)
        ]
    elif found and (paths.is_remote(url) or os.path.isfile(url)):
        files = [(File(url, name), found.size)]
    elif found:
        raise MlcpError(f"{name} is a pipe or device, and input is read twice. Save it first.")
    elif matches := _matches(url):
        files = [(File(at, paths.printable(at).split("://")[-1]), size) for at, size in matches]
    else:
        raise MlcpError(f"{name}: no such file or folder.")
    return sorted(files, key=lambda each: natural_order(each[0].url))


def _data_files(folder: str) -> Iterator[tuple[str, int]]:
    """Walk a folder. fsspec's own walk and glob leave out, in silence, what they fail to list."""
    for each in storage.entries(folder):
        if is_data(each.name) and each.is_folder:
            below = _data_files(paths.inside(folder, each.name))
            yield from ((f"{each.name}/{rest}", size) for rest, size in below)
        elif is_data(each.name):
            yield each.name, each.size


def _matches(pattern: str) -> list[tuple[str, int]]:
    """Find the files that a pattern matches, and their sizes. ``**`` is any depth of folders."""
    if not (wildcard := _WILDCARD.search(pattern)):
        return []
    cut = pattern.rfind("/", 0, wildcard.start()) + 1
    return [
        (url, each.size)
        for url, each in dict(_matches_in(pattern[:cut], pattern[cut:].split("/"))).items()
        if (not each.is_folder if paths.is_remote(url) else os.path.isfile(url))
    ]


def _matches_in(folder: str, parts: list[str]) -> Iterator[tuple[str, storage.Entry]]:
    part, *rest = parts
    if part == "**" and rest:
        yield from _matches_in(folder, rest)
    matches = fnmatch.fnmatchcase if paths.is_remote(folder) else fnmatch.fnmatch
    for each in storage.entries(folder):
        if matches(each.name, part):
            url = paths.inside(folder, each.name)
            if not rest:
                yield url, each
            if each.is_folder and (below := parts if part == "**" else rest):
                yield from _matches_in(url, below)


def _at_hand(file: File, copy_object: bool) -> File:
    """Fetch a remote file, unless tasks had better read their shares of it where it is."""
    if not (paths.is_web(file.url) or (paths.is_remote(file.url) and copy_object)):
        return file
    try:
        return file.fetched()
    except FileNotFoundError:
        is_set = paths.is_web(file.url) and (not file.suffix or "*" in file.name)
        advice = " A web server's folders cannot be listed: name each file, or a zip."
        raise MlcpError(f"{file.name}: no such file.{advice if is_set else ''}") from None


def _unzipped(file: File) -> list[File]:
    with file.open_raw() as raw:
        if not raw.peek(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return [file]
    file = _at_hand(file, copy_object=True)  # each look at each member opens the archive anew
    try:
        members = file.members()
    except zipfile.BadZipFile as error:
        raise MlcpError(f"{file.name} is truncated or damaged: {error}") from None
    if any(_ZIPPED_DOCUMENT.fullmatch(member) for member in members):
        return [file]
    if any(_STORE_GROUP.search(member) for member in members):
        raise MlcpError(
            f"{file.name} holds a store. To open it, give it alone and under a name that ends in "
            ".zip. If it holds several, name one, as in ARCHIVE.zip/FOLDER."
        )
    wanted = sorted(filter(is_data, members), key=natural_order)
    return [File(file.url, f"{file.name}/{member}", member, file.copy) for member in wanted]


def is_data(path: str) -> bool:
    """Whether a path below an input's folder would be read."""
    return not any(_NOT_DATA.search(part) or paths.is_litter(part) for part in path.split("/"))
