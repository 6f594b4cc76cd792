"""What the package needs of CPython's own C API, and ownership of C pointers."""

import ctypes
from collections.abc import Callable
from ctypes import c_void_p, py_object
from typing import Any


def python_api(name: str, restype: Any, *argtypes: Any) -> Any:
    """A prototype of our own, since the attributes of `ctypes.pythonapi` are shared with other packages."""
    return ctypes.PYFUNCTYPE(restype, *argtypes)((name, ctypes.pythonapi))


# Makes a method of any callable, with no Python code between them.
as_method = python_api("PyInstanceMethod_New", py_object, py_object)


class Handle(c_void_p):
    """Owns the pointer that is stored in it."""

    __del__: Callable[[], None]

    def close(self) -> None:
        try:
            self.__del__()
        finally:
            self.value = None

    def __reduce__(self) -> Any:
        raise TypeError("cannot pickle or copy an object that holds a ZPAQ handle")


def handle_type(free: object) -> type[Handle]:
    """`free` is a C function that allows NULL. A finaliser in Python could swallow a KeyboardInterrupt."""
    return type("Handle", (Handle,), {"__del__": as_method(free)})
