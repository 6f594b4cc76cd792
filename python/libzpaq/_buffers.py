"""Passes Python's buffers to C, and builds `bytes` in place, without copying either."""

from ctypes import byref, c_int, c_ssize_t, c_void_p, py_object
from typing import TYPE_CHECKING, cast

from ._cpython import handle_type, python_api
from ._errors import InvalidArgumentError

if TYPE_CHECKING:
    from typing_extensions import Buffer as Buffer
else:
    Buffer = bytes | bytearray | memoryview


_get_buffer = python_api("PyObject_GetBuffer", c_int, py_object, c_void_p, c_int)
_release_buffer = python_api("PyBuffer_Release", None, c_void_p)
_new_bytes = python_api("PyBytes_FromStringAndSize", c_void_p, c_void_p, c_ssize_t)
_resize_bytes = python_api("_PyBytes_Resize", c_int, c_void_p, c_ssize_t)
_bytes_address = python_api("PyBytes_AsString", c_void_p, c_void_p)
_Reference = handle_type(python_api("Py_DecRef", None, c_void_p))

# Room for a Py_buffer, whose first field is the address.
_PyBuffer = c_void_p * 11


def byte_view(data: Buffer) -> memoryview:
    """A flat view, which keeps `data` from moving. Only data that is not contiguous is copied."""
    with memoryview(data) as view:
        return view.cast("B") if view.c_contiguous and view.nbytes else memoryview(view.tobytes())


def address_of(view: memoryview) -> int:
    """Valid as long as `view` is. Unlike `from_buffer` of ctypes, this takes read-only data too."""
    exported = _PyBuffer()
    try:
        _get_buffer(view, exported, 0)
        return exported[0] or 0
    finally:
        _release_buffer(exported)


def to_bytes(text: str | Buffer) -> bytes:
    return text.encode(errors="surrogateescape") if isinstance(text, str) else memoryview(text).tobytes()


def to_text(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def c_string(what: str, text: str | bytes) -> bytes:
    if b"\0" in (data := to_bytes(text)):
        raise InvalidArgumentError(f"{what} must not contain a null character")
    return data


class BytesBuilder:
    """An unfinished `bytes` object that C writes to. Room that it leaves untouched costs no memory."""

    def __init__(self, capacity: int) -> None:
        self.size = 0
        self.capacity = capacity
        self._object = _Reference()
        # The empty bytes object is shared, and must not be resized.
        self._object.value = _new_bytes(None, max(capacity, 1))

    @property
    def end(self) -> int:
        """The address of the first free byte."""
        return int(_bytes_address(self._object)) + self.size

    @property
    def room(self) -> int:
        return self.capacity - self.size

    def resize(self, capacity: int) -> None:
        _resize_bytes(byref(self._object), capacity)
        self.capacity = capacity

    def finish(self) -> bytes:
        self.resize(self.size)
        result = cast(bytes, py_object.from_buffer_copy(self._object).value)
        self._object.close()
        return result
