"""The one-dimensional arrays of a store, each checked against a digest in the manifest."""

import contextlib
import hashlib
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import zarr
from zarr.codecs import Crc32cCodec, ZstdCodec

from .chunks import damaged
from .ids import TEXT

_LABEL_CHUNK = 2**17


def write_column(group: zarr.Group, name: str, values: pa.Array) -> str:
    """Write an array, and return its digest."""
    is_text = not pa.types.is_primitive(values.type)
    array = group.create_array(
        name,
        shape=(len(values),),
        chunks=(min(len(values), _LABEL_CHUNK),),
        dtype=str if is_text else values.type.to_pandas_dtype(),
        compressors=[ZstdCodec(level=1), Crc32cCodec()],
        config={"write_empty_chunks": True},
    )
    digest = hashlib.sha256()
    for start in range(0, len(values), _LABEL_CHUNK):
        piece = values[start : start + _LABEL_CHUNK].to_numpy(zero_copy_only=False)
        array[start : start + len(piece)] = piece
        digest.update(_digest_bytes(piece))
    return digest.hexdigest()


def read_column(where: str, expected_digest: str) -> pa.Array:
    digest, pieces = hashlib.sha256(), []
    with decoding(where):
        array = zarr.open_array(where, mode="r", zarr_format=3)
        for start in range(0, array.shape[0], _LABEL_CHUNK):
            piece = np.asarray(array[start : start + _LABEL_CHUNK])
            is_text = piece.dtype.kind not in "if"
            piece = piece.astype(object) if is_text else piece
            digest.update(_digest_bytes(piece))
            pieces.append(pa.array(piece, TEXT if is_text else None))
    if digest.hexdigest() != expected_digest:  # Zarr reads a lost chunk as zeros
        raise damaged(where, "a chunk of this array is missing or altered")
    return pa.concat_arrays(pieces)


def _digest_bytes(piece: np.ndarray) -> bytes:
    return ("\0".join(piece) + "\0").encode() if piece.dtype == object else piece.tobytes()


@contextlib.contextmanager
def decoding(url: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # each codec fails in its own way
        raise damaged(url, f"this array is missing, truncated or altered ({error})") from error
