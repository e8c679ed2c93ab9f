# Making named tuples without running their Python constructors, which take a microsecond each.

from cpython.object cimport PyTypeObject
from cpython.ref cimport Py_INCREF
from cpython.tuple cimport PyTuple_SET_ITEM


cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject* kind, Py_ssize_t size)
    void PyObject_GC_UnTrack(void* made)


cdef inline object record(type kind, tuple fields):
    """Make a named tuple of values that cannot change, and so can be part of no cycle."""
    made = PyType_GenericAlloc(<PyTypeObject*> kind, len(fields))
    cdef Py_ssize_t place
    for place, field in enumerate(fields):
        Py_INCREF(field)
        PyTuple_SET_ITEM(made, place, field)
    # The garbage collector would otherwise visit every word of a corpus again and again.
    PyObject_GC_UnTrack(<void*> made)
    return made
