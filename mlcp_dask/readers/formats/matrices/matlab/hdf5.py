"""The variables of Matlab files of version 7.3, which are HDF5 with the axes in reverse."""

from collections.abc import Collection
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from mlcp_dask.errors import MlcpError, import_extra
from mlcp_dask.readers.parsing.input_file import File
from mlcp_dask.readers.parsing.matrix_cells import Array, Unread, require_cells
from mlcp_dask.readers.request import Request

from .classic import SMALL_BYTES, char_rows

if TYPE_CHECKING:
    from h5py import Dataset, Group

_DEEPEST = 16
_BYTES_PER_VALUE = 200


def variables(file: File, wanted: Collection[str] | None, request: Request) -> dict[str, Array]:
    h5py = import_extra("h5py", "matlab", f"Reading {file.name}, of Matlab's version 7.3,")
    with file.parsing("a Matlab file"), file.open_seekable() as raw, h5py.File(raw) as root:
        loader = _Loader(h5py, file.name, root, request)
        members = loader.members(root)
        if wanted and set(wanted) <= members.keys():
            members = {
                name: member
                for name, member in members.items()
                if name in wanted or _may_hold_names(member)
            }
        return {name: loader.value(member, 0) for name, member in members.items()}


def _may_hold_names(member: "Dataset | Group") -> bool:
    return _class_of(member) in ("cell", "char") and 0 < getattr(member, "nbytes", 0) < SMALL_BYTES


def _class_of(member: "Dataset | Group") -> str:
    kind = member.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


@dataclass
class _Loader:
    h5py: ModuleType
    name: str
    root: "Group"
    request: Request
    held: int = 0

    def members(self, group: "Group") -> dict[str, "Dataset | Group"]:
        """Return what a group itself holds. Links could lead to other files."""
        return {
            name: group[name]
            for name in group
            if not name.startswith("#")
            and isinstance(group.get(name, getlink=True), self.h5py.HardLink)
        }

    def value(self, member: "Dataset | Group", depth: int) -> Array:
        if depth > _DEEPEST:
            raise MlcpError(f"{self.name} nests its variables more than {_DEEPEST} deep.")
        if "MATLAB_object_decode" in member.attrs:  # its numbers only point to what it holds
            return Unread(_class_of(member))
        if isinstance(member, self.h5py.Group):
            if "MATLAB_sparse" in member.attrs:
                return self._sparse(member)
            return {
                name: self.value(each, depth + 1) for name, each in self.members(member).items()
            }
        if member.attrs.get("MATLAB_empty"):
            return np.empty((0, 0))
        array = self._read(member).T
        if _class_of(member) == "char":
            return char_rows(array)
        if array.dtype != object:
            return array
        cell = np.empty(array.shape, object)
        for at, reference in np.ndenumerate(array):
            cell[at] = self.value(self.root[reference], depth + 1)
        return cell

    def _read(self, dataset: "Dataset") -> np.ndarray:
        called = f"{self.name}, variable {dataset.name.lstrip('/')}"
        if dataset.external or dataset.is_virtual:
            raise MlcpError(f"{called} keeps its values in another file.")
        require_cells(called, dataset.shape[::-1], dataset.dtype.itemsize, self.request)
        self.held += dataset.nbytes + _BYTES_PER_VALUE
        self.request.require_room(self.held, f"the variables of {self.name}")
        return np.asarray(dataset[()])

    def _sparse(self, group: "Group") -> Array:
        import scipy.sparse

        parts = {name: self._read(each).ravel() for name, each in self.members(group).items()}
        starts = parts["jc"].astype(np.int64)
        data, rows = (parts.get(name, np.empty(0))[: starts[-1]] for name in ("data", "ir"))
        shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
        matrix = scipy.sparse.csc_array((data, rows.astype(np.int64), starts), shape)
        matrix.check_format(full_check=True)
        return matrix
