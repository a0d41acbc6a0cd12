"""Parsing R's files with rdata, which is optional, so import this module late."""

import io
import re
from collections.abc import Callable
from functools import partial

from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._parser import BYTECODE_SPECIAL_SET
from rdata.parser._xdr import ParserXDR

from mlcp_dask.readers.parsing.matrix_cells import require_cells
from mlcp_dask.readers.request import Request

#: rdata builds a sequence such as ``1:n`` from a list of Python's integers.
_SEQUENCE_BYTES = 48
_WEAK_REFERENCE, _RAW, _PACKAGE, _NAMESPACE, _BASE_NAMESPACE, _UNBOUND = 23, 24, 248, 249, 250, 252
_HAS_ATTRIBUTES = 1 << 9
_WITHOUT_FLAGS = {kind.value for kind in BYTECODE_SPECIAL_SET}


def parse(name: str, content: bytes, request: Request) -> RData:
    sequences = dict(DEFAULT_ALTREP_MAP)
    for kind in (b"compact_intseq", b"compact_realseq"):
        sequences[kind] = partial(_expanded, name, request, sequences[kind])
    if not (magic := re.match(rb"(RDX[23]\n)?X\n", content)):  # as after save(ascii = TRUE)
        return parse_data(content, altrep_constructor_dict=sequences)
    data = memoryview(content)[magic.end() :]
    parser = _Parser(data, expand_altrep=True, altrep_constructor_dict=sequences)
    parsed = parser.parse_all()
    parser.check_complete()
    return parsed


def _expanded(
    name: str,
    request: Request,
    expand: Callable[[RObject], tuple[RObjectInfo, object]],
    state: RObject,
) -> tuple[RObjectInfo, object]:
    require_cells(f"a sequence in {name}", [int(state.value[0])], _SEQUENCE_BYTES, request)
    return expand(state)


class _Parser(ParserXDR):
    """Steps over the types at which rdata gives up. Functions, models and igraph have them."""

    def parse_R_object(
        self,
        reference_list: list[RObject] | None = None,
        bytecode_rep_list: list[RObject | None] | None = None,
        info_int: int | None = None,
    ) -> RObject:
        references = [] if reference_list is None else reference_list
        if info_int in _WITHOUT_FLAGS:
            return super().parse_R_object(references, bytecode_rep_list, info_int)
        flags = int.from_bytes(self.file.read(4))
        kind = flags & 0xFF
        if kind not in (_WEAK_REFERENCE, _RAW, _PACKAGE, _NAMESPACE, _BASE_NAMESPACE, _UNBOUND):
            self.file.seek(-4, io.SEEK_CUR)
            return super().parse_R_object(references)  # afresh, even within byte code
        known = RObjectType(kind) if kind in (_WEAK_REFERENCE, _RAW) else RObjectType.ENV
        skipped = RObject(RObjectInfo(known, False, False, False, 0, 0), None, None)
        if kind == _RAW:
            self.parse_string(self.parse_int())
        if kind in (_PACKAGE, _NAMESPACE):
            self.parse_int()  # always 0, before the texts that name it
            for _ in range(self.parse_int()):
                self.parse_R_object(references)
        if kind in (_WEAK_REFERENCE, _PACKAGE, _NAMESPACE):
            references.append(skipped)
        if flags & _HAS_ATTRIBUTES:
            skipped.attributes = self.parse_R_object(references)
        return skipped
