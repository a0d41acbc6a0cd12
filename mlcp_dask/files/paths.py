"""The one form of an address inside the package, and what can be told from its text.

An address is a URL, or an absolute path with forward slashes: ``/data/x``, ``C:/data/x`` or
``//server/share/x``. Windows takes that form too, so addresses are joined and split at ``/``.
"""

import os
import re
from collections.abc import Sequence
from urllib.parse import unquote

from mlcp_dask.flag_spelling import verbatim

PathLike = str | os.PathLike[str]

#: The rules of this system's paths. Tests put those of Windows in their place.
native = os.path
#: The name of a folder's lock, and the ending of a file's.
LOCK = ".mlcp-lock"
#: What a file is called while it is written.
ASIDE = re.compile(r"\.[0-9a-f]{12}\.(?P<name>.+)")
_LITTER = re.compile(
    r"\.(DS_Store|localized|directory|fseventsd|Spotlight-V100|TemporaryItems|Trash(es|-\d+))"
    r"|(eh)?thumbs\.db|desktop\.ini|Icon\r|__MACOSX|\$RECYCLE\.BIN|System Volume Information"
    rf"|lost\+found|\._.*|(\..*)?\{LOCK}|\.nfs[0-9a-f]+"
    r"|~\$.*|\.~lock\..*#",  # beside a file that is open in Office or LibreOffice
    re.IGNORECASE,
)


def on_windows() -> bool:
    return native.sep == "\\"


def absolute(path: PathLike) -> str:
    """Return an address that means the same in every process, whatever its working folder."""
    text = _unquoted(os.fspath(path)).removeprefix("file://")
    if is_remote(text):
        return text if is_web(text) and "?" in text else text.rstrip("/")
    if not on_windows():
        return native.abspath(native.expanduser(text))
    # What stands before a drive in file:///C:/x and \\?\C:\x, or a server in \\?\UNC\server.
    text = re.sub(r"^/(/\?/)?(?=[A-Za-z]:)|(?<=^//)\?/UNC/", "", text.replace("\\", "/"))
    return native.abspath(native.expanduser(text)).replace("\\", "/")


def _unquoted(url: str) -> str:
    """Undo the quoting of ``Path.as_uri``, unless a file has ``%20`` or the like in its name."""
    is_quoted = url.startswith("file://") and not os.path.exists(url.removeprefix("file://"))
    return unquote(url, errors="surrogateescape") if is_quoted else url


def is_remote(url: str) -> bool:
    return url.find("://") > 1  # a single letter is a drive


def is_web(url: str) -> bool:
    return url.startswith(("http://", "https://"))


def printable(url: str) -> str:
    """Drop the password and the signed query of a URL, for messages and records."""
    if not is_remote(url):
        return verbatim(url)
    # On the web a user's name may be a token. Elsewhere it is no secret, or is Azure's container.
    user = "[^/]*@" if is_web(url) else "[^/]*:[^/]*@"
    return verbatim(_unquoted(re.sub(rf"(?<=://){user}|\?.*", "", url)))


def told_apart(names: Sequence[str], urls: Sequence[str]) -> list[str]:
    """Number a name that several addresses share. What they differ in may be a secret."""
    numbers: dict[str, dict[str, int]] = {name: {} for name in names}
    for name, url in zip(names, urls, strict=True):
        numbers[name].setdefault(url, len(numbers[name]) + 1)
    return [
        f"{name}#{numbers[name][url]}" if len(numbers[name]) > 1 else name
        for name, url in zip(names, urls, strict=True)
    ]


def inside(folder: str, name: str) -> str:
    return f"{folder}{name}" if folder.endswith("/") else f"{folder}/{name}"


def beside(url: str, name: str) -> str:
    """Return the address of another file in the folder of this one."""
    file = url.partition("?")[0] if is_web(url) else url
    return file[: file.rfind("/") + 1] + name


def split_at_zip(url: str) -> tuple[str, str] | None:
    """Split an address that may lead into a zip archive, such as ``store.zip/zarr.json``."""
    found = re.fullmatch(r"(.*\.zip(?:\?[^/]*)?)/(.+)", url, re.IGNORECASE)
    return (found[1], found[2]) if found else None


def is_litter(name: str) -> bool:
    """Whether a file is one that systems and programs leave in folders unasked."""
    return bool(_LITTER.fullmatch(name))
