"""ctypes trusts what it is told, so hold the declarations against zpaq.h."""

import ctypes
import re

import pytest

import libzpaq
from libzpaq import _errors, _library
from libzpaq._archive import info
from support import ROOT

HEADER = re.sub(r"/\*.*?\*/", "", (ROOT / "include/zpaq.h").read_text(), flags=re.S)
CALLBACK_TYPES = re.findall(r"typedef \w+ \(\*(\w+)\)", HEADER)
SCALARS = {
    "void": None,
    "int": ctypes.c_int,
    "size_t": ctypes.c_size_t,
    "int64_t": ctypes.c_int64,
    "uint32_t": ctypes.c_uint32,
    "uint64_t": ctypes.c_uint64,
}


def matches(declaration, ctype):
    kind = declaration.split()[0]
    if "*" in declaration or kind in CALLBACK_TYPES:
        return ctype in (ctypes.c_void_p, ctypes.c_char_p)
    return SCALARS[kind] is ctype


@pytest.mark.parametrize("name", [*_library.CHECKED, *_library.UNCHECKED])
def test_prototype(name):
    result, parameters = re.search(rf"^(.*)\bzpaq_{name}\(([^)]*)\);", HEADER, re.M).groups()
    if name in _library.CHECKED:
        argtypes = _library.CHECKED[name]
        assert result == "zpaq_status "
    else:
        restype, *argtypes = _library.UNCHECKED[name]
        assert matches(result, restype)
    declarations = [] if parameters == "void" else parameters.split(",")
    assert all(matches(*pair) for pair in zip(declarations, argtypes, strict=True))


@pytest.mark.parametrize(("name", "structure"), [("entry", info.EntryInfo), ("version", info.VersionInfo)])
def test_structure(name, structure):
    fields = re.search(rf"struct zpaq_{name}_info {{(.*?);\s*}}", HEADER, re.S)[1].split(";")
    for declaration, (field, ctype) in zip(fields[: len(structure._fields_)], structure._fields_, strict=True):
        assert declaration.endswith(field) and matches(declaration, ctype)


def test_each_status_has_a_public_class_of_its_own():
    statuses = [int(number) for number in re.findall(r"#define ZPAQ_ERROR_\w+ +(\d+)", HEADER)]
    classes = {type(_errors.error_for(status, "")) for status in statuses} - {libzpaq.ZPAQError}
    assert len(classes) == len(statuses) > 0
    assert {cls.__name__ for cls in classes} <= set(libzpaq.__all__)
    assert _errors.error_for(999, "from a later library").status == 999
