"""Files as MATLAB and test systems write them, made from the formats' layouts."""

import io
import struct

import h5py
import numpy as np
import pyuff
import scipy.io


def write_universal(path, *data_sets):
    file = pyuff.UFF(str(path))
    (getattr(file, "write_datasets", None) or file.write_sets)(list(data_sets), mode="add")
    return path


def matlab_73(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def with_objects(path, version, arrays, objects):
    """A .mat file of arrays and of objects: string arrays given as lists, and others by their class."""
    kinds = {name: value if isinstance(value, str) else "string" for name, value in objects.items()}
    references = {name: np.uint32([[0xDD000000, 2, 1, 1, i, 1]]).T for i, name in enumerate(objects, 1)}
    cells = _subsystem([[] if isinstance(value, str) else value for value in objects.values()])
    if version == "7":
        scipy.io.savemat(path, arrays, do_compression=True)
        content = b"".join(_opaque(name, kinds[name], _array(references[name])) for name in objects)
        wrapper = _opaque("", "FileWrapper__", _matrix(1, (len(cells), 1), *map(_array, cells)))
        inner = _matrix(2, (1, 1), _element(5, struct.pack("<i", 5)), _element(1, b"MCOS\0"), wrapper)
        subsystem = np.frombuffer(b"\0\x01IM\0\0\0\0" + inner, np.uint8)[None]
        path.write_bytes(path.read_bytes() + content + _array(subsystem))
        return path

    def fill(file):
        file.update({name: np.atleast_2d(value).T for name, value in arrays.items()})
        stored = [file.create_dataset(f"#refs#/{i}", data=cell.T).ref for i, cell in enumerate(cells)]
        file.create_dataset("#subsystem#/MCOS", data=[stored], dtype=h5py.ref_dtype)
        for name, reference in references.items():
            node = file.create_dataset(name, data=reference.T)
            node.attrs.update(MATLAB_class=np.bytes_(kinds[name]), MATLAB_object_decode=3)

    return matlab_73(path, fill)


def _subsystem(string_arrays):
    count, cells = len(string_arrays), []
    regions = [
        np.frombuffer(b"any\0string\0".ljust(16, b"\0"), "<u4").tolist(),
        [0] * 4 + [0, 2, 0, 0],
        [0] * 2 + [word for i in range(count) for word in (1, 1, 1, i)],
        [0] * 6 + [word for i in range(1, count + 1) for word in (1, 0, 0, i, 0, i)],
        *[[0, 0]] * 4,
    ]
    offsets = 40 + 4 * np.cumsum([len(region) for region in regions])
    index = np.concatenate([[4, 2], offsets, *regions]).astype("<u4").view(np.uint8)
    for texts in string_arrays:
        encoded = [text.encode("utf-16-le") for text in texts]
        head = np.uint64([1, 2, 1, len(texts), *(len(text) // 2 for text in encoded)])
        cells.append(np.r_[head, np.frombuffer(_padded(b"".join(encoded)), "<u8")][None])
    return [index[:, None], np.zeros((1, 1)), *cells]


def _padded(content):
    return content + b"\0" * (-len(content) % 8)


def _element(kind, content):
    return struct.pack("<II", kind, len(content)) + _padded(content)


def _matrix(kind, shape, *parts):
    head = (
        _element(6, struct.pack("<II", kind, 0)) + _element(5, np.int32(shape).tobytes()) + _element(1, b"")
    )
    return _element(14, head + b"".join(parts))


def _opaque(name, kind, content):
    texts = b"".join(_element(1, text.encode()) for text in (name, "MCOS", kind))
    return _element(14, _element(6, struct.pack("<II", 17, 0)) + texts + content)


def _array(value):
    """SciPy's element for an array, without the name."""
    scipy.io.savemat(buffer := io.BytesIO(), {"a": value})
    return buffer.getvalue()[128:].replace(b"\x01\0\x01\0a\0\0\0", _element(1, b""), 1)
