"""The variables of a MAT-file: SciPy reads versions 4 to 7, and h5py version 7.3."""

import io
import struct
import zlib
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from solvers._files.child import in_child
from solvers._files.mat_text import is_whole, with_ascii_text
from solvers._files.values import MAX_ROWS, Allowance, Entries, Refusal, Unreadable, Value, by_rows, named
from solvers._linalg import Matrix

if TYPE_CHECKING:
    import h5py

_HDF5 = b"\x89HDF\r\n\x1a\n"
_NUMERIC = {"double", "single", "logical"} | {f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)}
_UNDECODABLE = (ValueError, TypeError, LookupError, OSError, NotImplementedError, zlib.error, struct.error)
_NOT_REAL = Unreadable("must be a matrix of real numbers")


def _is_hdf5(content: bytes) -> bool:
    return content.startswith(_HDF5) or content[124:128] in (b"\0\2IM", b"\2\0MI")


def is_mat_file(content: bytes) -> bool:
    if content[124:128] in (b"\0\1IM", b"\1\0MI") or _is_hdf5(content):
        return True
    # Version 4 has no signature. It starts with a type code, a shape, a flag and the length of a name.
    heads = (struct.unpack_from(order + "5I", content) for order in "<>" if len(content) > 20)
    return any(code < 1053 and imaginary < 2 and 0 < length < 256 for code, _, _, imaginary, length in heads)


def read_mat(content: bytes, limit: int) -> Entries:
    """No more than `limit` bytes are unpacked."""
    import_module("h5py" if _is_hdf5(content) else "scipy.io")  # once, and not in every child
    reader = _read_hdf5 if _is_hdf5(content) else _read_classic
    damaged = "the MAT-file is damaged or cut short; save it again"
    return in_child(reader, content, Allowance(limit), damaged=damaged)


def _checked(matrix: Matrix) -> Value:
    """MATLAB has no scalars, so a 1 x 1 matrix is taken as one."""
    if matrix.dtype.kind not in "biuf":
        return _NOT_REAL
    if sparse.issparse(matrix) and max(matrix.shape) <= MAX_ROWS:
        matrix = sparse.csc_array(matrix)
        matrix.check_format()
        if matrix.shape == (1, 1):
            matrix = matrix.toarray()
    return matrix.reshape(())[()] if matrix.shape == (1, 1) else matrix


def _cell_array(cells: list[Value], shape: tuple[int, ...]) -> Value:
    """The list of the cells, which come column by column. A lone cell stands for what it holds, an empty
    one for None, and a table of numbers for a matrix."""
    for cell in cells:
        if isinstance(cell, Unreadable):
            return cell
    cells = [None if 0 in getattr(cell, "shape", ()) else cell for cell in cells]
    if len(cells) == 1:
        return cells[0]
    is_table = len(shape) == 2 and min(shape) > 1
    if is_table and all(isinstance(cell, np.number | np.bool_) for cell in cells):
        return np.reshape(cells, shape, order="F")
    return cells


def _read_classic(content: bytes, allowance: Allowance) -> Entries:
    """One variable at a time, since `loadmat` keeps only the last of those that share a name."""
    from scipy.io import matlab

    file = io.BytesIO(content)
    if matlab.matfile_version(file)[0]:
        variables = ((name, _variable(name, part.getvalue())) for name, part in matlab.varmats_from_mat(file))
    else:
        loaded = matlab.loadmat(file)
        variables = ((name, loaded[name]) for name, _, _ in matlab.whosmat(file))
    return named((_name(name, value), _classic(value, allowance)) for name, value in variables if name)


def _variable(name: str, file: bytes) -> Value:
    """The value in a file of one variable. If SciPy cannot read it, that need not fail the others."""
    from scipy.io import matlab

    if not is_whole(file):  # the variables that followed it are lost too
        raise EOFError
    for repair in (bytes, with_ascii_text):
        with suppress(*_UNDECODABLE):
            return matlab.loadmat(io.BytesIO(repair(file)), uint16_codec="latin-1").get(name)
    return Unreadable("is damaged, or of a kind that cannot be read; save it again as plain matrices")


def _name(name: str, value: Value) -> str:
    """SciPy calls a string, a table or another object "None", and keeps its name in a field."""
    fields = getattr(getattr(value, "dtype", None), "names", None) or ()
    return str(value["s0"].item().decode("latin-1")) if name == "None" and "s0" in fields else name


def _classic(value: Value, allowance: Allowance) -> Value:
    if isinstance(value, Unreadable):
        return value
    if sparse.issparse(value):
        allowance.spend(12 * value.nnz)
        return _checked(value)
    if type(value) is not np.ndarray:  # an object, a function handle, or SciPy's note that it failed
        return _NOT_REAL
    allowance.spend(value.nbytes)
    if value.dtype.kind == "U":
        return "\n".join(value.ravel())
    if value.dtype.names:
        if value.size != 1:
            return Unreadable("is an array of structs; save one of them")
        return named((name, _classic(value[name].item(), allowance)) for name in value.dtype.names)
    if value.dtype.kind == "O":
        cells = [None if cell is None else _classic(cell, allowance) for cell in value.ravel(order="F")]
        return _cell_array(cells, value.shape)
    if value.dtype.kind not in "biuf":
        return _NOT_REAL
    return _checked(by_rows(value.T.shape, lambda start, stop: value.T[start:stop]).T)


def _read_hdf5(content: bytes, allowance: Allowance) -> Entries:
    import h5py

    if content.startswith(_HDF5):
        raise Refusal("this HDF5 file is no MAT-file; in Octave, write it with save -v7")
    with h5py.File(io.BytesIO(content), "r") as file:
        return _fields(file, allowance)


def _fields(group: "h5py.Group", allowance: Allowance) -> Entries:
    return named((name, _stored(_member(group, name), allowance)) for name in group if name[0] != "#")


def _member(group: "h5py.Group", name: str) -> "h5py.HLObject":
    import h5py

    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        raise Refusal(f"{name} is a link to other data, which is not followed; save the file again")
    return group[name]


def _counted(dataset: "h5py.Dataset", allowance: Allowance) -> "h5py.Dataset":
    if dataset.external or dataset.is_virtual:
        raise Refusal(f"{dataset.name} is stored in another file, which is not opened; save the file again")
    allowance.spend(dataset.nbytes)
    return dataset


def _stored(node: "h5py.HLObject", allowance: Allowance) -> Value:
    """HDF5 lists the axes in the opposite order to MATLAB."""
    kind = node.attrs.get("MATLAB_class", "struct" if hasattr(node, "keys") else "double")
    kind = kind.decode("latin-1") if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in node.attrs:
        parts = {name: _counted(_member(node, name), allowance)[()].ravel() for name in node}
        values, starts = parts.get("data", np.zeros(0)), parts["jc"].astype(np.int64)
        if values.dtype.kind not in "biuf":
            return _NOT_REAL
        shape = int(np.asarray(node.attrs["MATLAB_sparse"]).item()), len(starts) - 1
        rows = parts.get("ir", np.zeros(0)).astype(np.int64)
        return _checked(sparse.csc_array((values, rows, starts), shape=shape))
    if node.attrs.get("MATLAB_empty", 0):
        return np.zeros((0, 0))
    if kind == "struct":
        return _fields(node, allowance)
    if kind == "char":
        return "".join(map(chr, _counted(node, allowance)[()].T.ravel()))
    if kind == "cell":
        cells = [_stored(node.file[cell], allowance) for cell in _counted(node, allowance)[()].ravel()]
        return _cell_array(cells, node.shape[::-1])
    if kind not in _NUMERIC or node.dtype.kind not in "biuf":
        return _NOT_REAL
    _counted(node, allowance)
    return _checked(by_rows(node.shape, lambda start, stop: node[start:stop]).T) if node.shape else node[()]
