from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy, strlen
from libcpp.vector cimport vector

cdef extern from *:
    """
    #include <charconv>
    static inline size_t format_fraction(char* text, size_t room, double value) {
    #ifdef __cpp_lib_to_chars
        return std::to_chars(text, text + room, value, std::chars_format::fixed).ptr - text;
    #else
        return 0;
    #endif
    }
    """
    size_t format_fraction(char* text, size_t room, double value) noexcept  # the shortest that reads back, or nothing


cdef class JsonBuffer:
    cdef vector[char] buffer
    cdef size_t size

    cdef int anything(self, object value) except -1


# The steps are defined here because Cython inlines nothing across modules.

cdef inline int write(JsonBuffer out, const char* text, size_t length) except -1:
    if out.size + length > out.buffer.size():
        out.buffer.resize(2 * (out.size + length) + 256)
    memcpy(out.buffer.data() + out.size, text, length)
    out.size += length
    return 0


cdef inline int write_literal(JsonBuffer out, const char* text) except -1:
    return write(out, text, strlen(text))


cdef inline int write_text(JsonBuffer out, const char* text, size_t length) except -1:
    """A string, from its UTF-8."""
    cdef size_t at
    cdef bint plain = True
    for at in range(length):
        plain &= (<unsigned char>text[at] >= 32) & (text[at] != c'"') & (text[at] != c"\\")
    if not plain:
        return out.anything(PyUnicode_DecodeUTF8(text, length, NULL))
    write_literal(out, b'"')
    write(out, text, length)
    return write_literal(out, b'"')


cdef inline int write_name(JsonBuffer out, object name) except -1:
    cdef Py_ssize_t length
    if type(name) is not str:
        return out.anything(name)
    cdef const char* text = PyUnicode_AsUTF8AndSize(name, &length)
    return write_text(out, text, length)


cdef inline int write_number(JsonBuffer out, double value) except -1:
    """A weight, a distance or a time. An infinite one is null."""
    cdef char digits[32]
    cdef int start = 16
    cdef size_t size
    if value == INFINITY:
        return write_literal(out, b"null")
    if not 0 <= value < 1e15 or value != <int64_t>value:
        size = format_fraction(digits, 32, value) if 1e-4 <= value < 1e15 else 0  # msgspec writes no exponent there
        return write(out, digits, size) if size else out.anything(value)
    cdef int64_t rest = <int64_t>value
    while rest or start == 16:
        start -= 1
        digits[start], rest = c"0" + rest % 10, rest // 10
    write(out, digits + start, 16 - start)
    return write_literal(out, b".0")


cdef inline bytes take_written(JsonBuffer out):
    cdef size_t size = out.size
    out.size = 0
    return PyBytes_FromStringAndSize(out.buffer.data(), size)
