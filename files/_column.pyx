"""One column of a `Block`, read without a Python object for a cell where that can be done."""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.stdint cimport uintptr_t

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)
    double PyOS_string_to_double(const char* text, char** end, void* overflow) except? -1

cdef enum:
    EXACT_DIGITS = 15  # such a whole number and a power of ten are both exact, so their quotient is rounded correctly
    LONGEST_NUMBER = 40


@cython.final
cdef class Column:
    def __cinit__(self, cells, bint is_padded):
        self.cells, self.is_padded = cells, is_padded
        if type(cells) is list:
            self.values = cells
            return
        kind, buffers = str(cells.type), cells.buffers()
        if cells.null_count or kind not in ("string", "double"):
            raise TypeError(f"a column must be text or doubles without nulls, not {kind}")
        if kind == "double":
            self.numbers = <const double*><uintptr_t>buffers[1].address + <Py_ssize_t>cells.offset
        else:
            self.offsets = <const int32_t*><uintptr_t>buffers[1].address + <Py_ssize_t>cells.offset
            self.text = <const char*><uintptr_t>(buffers[2] or buffers[1]).address  # there may be no text at all

    cdef object value(self, Py_ssize_t row):
        if self.values is not None:
            return self.values[row]
        if self.numbers != NULL:
            return self.numbers[row]
        text = PyUnicode_DecodeUTF8(self.text + self.offsets[row], self.offsets[row + 1] - self.offsets[row], NULL)
        return text.strip() if self.is_padded else text

    cdef Text ascii(self, Py_ssize_t row) except *:
        """The cell if it is ASCII text, and else no text at all. Only `value` tells those from an empty cell."""
        cdef Text found = Text(NULL, 0)
        cdef Py_ssize_t at
        cdef unsigned char bits = 0
        if self.values is not None:
            cell = self.values[row]
            if type(cell) is str and PyUnicode_IS_ASCII(cell):
                found.start = PyUnicode_AsUTF8AndSize(cell, &found.size)
        elif self.offsets != NULL:
            found = Text(self.text + self.offsets[row], self.offsets[row + 1] - self.offsets[row])
            for at in range(found.size):
                bits |= found.start[at]
            while self.is_padded and found.size and is_space(found.start[0]):
                found.start, found.size = found.start + 1, found.size - 1
            while self.is_padded and found.size and is_space(found.start[found.size - 1]):
                found.size -= 1
        return Text(NULL, 0) if bits & 0x80 else found

    cdef double plain_number(self, Py_ssize_t row, char mark) except? -2:
        """A cell of digits with at most one decimal `mark`, or Arrow's double. Negative for any other."""
        if self.numbers != NULL:
            return self.numbers[row]
        cdef Text text = self.ascii(row)
        cdef char digits[LONGEST_NUMBER + 1]
        cdef Py_ssize_t at, mark_at = -1
        cdef double whole = 0, scale = 1
        if not 0 < text.size <= LONGEST_NUMBER:
            return -1
        for at in range(text.size):
            if c"0" <= text.start[at] <= c"9":
                digits[at], whole = text.start[at], 10 * whole + (text.start[at] - c"0")
                scale *= 10 if mark_at >= 0 else 1
            elif mark and text.start[at] == mark and mark_at < 0 and 0 < at < text.size - 1:
                digits[at], mark_at = c".", at
            else:
                return -1
        if text.size <= EXACT_DIGITS:
            return whole / scale
        digits[text.size] = 0
        return PyOS_string_to_double(digits, NULL, NULL)


cdef inline bint is_space(char character) noexcept:
    """As for `str.strip`."""
    return character == c" " or 9 <= character <= 13 or 28 <= character <= 31
