"""A run of edge updates whose vertices are text, with no Python object for each. A batch takes it as one item.

A large batch of tuples falls out of the processor's cache before it is applied, and again before it is freed.
So a run is read straight from its JSON, in 60% of the time that decoding it into structs takes. Punctuation,
ASCII text and whole numbers are read here, and any other value is left to msgspec.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport INFINITY
from libc.string cimport memcmp, strlen, strspn

from pathwatch.engines.core._vertices cimport code_of, code_of_ascii

from msgspec.json import Decoder

cdef object decode_vertex = Decoder(str | int).decode
cdef object decode_weight = Decoder(float).decode


@cython.final
cdef class Packed:
    def __cinit__(self, bytes array not None, Py_ssize_t longest_name):
        """From an array of objects with a `source`, a `target`, and perhaps a `weight` and an `op` of set or delete.

        Anything else raises a ValueError that gives no reason.
        """
        cdef Scanner scanner = Scanner(array)
        scanner.expect(b"[")
        while not scanner.take(b"]"):
            if self.weights.size():
                scanner.expect(b",")
            self.read_update(scanner, longest_name)
        scanner.expect_end()

    cdef int read_update(self, Scanner scanner, Py_ssize_t longest_name) except -1:
        cdef Name source = Name(0, 0, 0), target = source
        cdef double weight = 1
        cdef bint deletes = False, more = True
        scanner.expect(b"{")
        while more:
            if scanner.take_key(b'"source"'):
                source = self.read_name(scanner)
            elif scanner.take_key(b'"target"'):
                target = self.read_name(scanner)
            elif scanner.take_key(b'"weight"'):
                weight = scanner.weight()
            else:
                require(scanner.take_key(b'"op"'))
                deletes = scanner.take(b'"delete"')
                require(deletes or scanner.take(b'"set"'))
            more = scanner.take(b",")
        scanner.expect(b"}")
        require(0 < source.size <= longest_name and 0 < target.size <= longest_name and 0 <= weight < INFINITY)
        self.names.push_back(source)
        self.names.push_back(target)
        self.weights.push_back(INFINITY if deletes else abs(weight))
        return 0

    cdef Name read_name(self, Scanner scanner) except *:
        cdef const char* text = scanner.at
        cdef bint quoted = text[0] == c'"', plain = scanner.text() if quoted else scanner.number()
        cdef Py_ssize_t size = scanner.at - text
        cdef uint32_t code
        if plain:
            text, size = text + quoted, size - 2 * quoted
            code = code_of_ascii(text, size)
        else:
            name = str(decode_vertex(text[:size]))
            text, code = PyUnicode_AsUTF8AndSize(name, &size), code_of(name)
        self.text.append(text, size)
        return Name(self.text.size() - size, size, code)

    cdef str name(self, size_t at):
        return PyUnicode_DecodeUTF8(self.text.data() + self.names[at].start, self.names[at].size, NULL)

    def __len__(self):
        return self.weights.size()

    def __iter__(self):
        cdef size_t at
        for at in range(self.weights.size()):
            yield self.name(2 * at), self.name(2 * at + 1), None if self.weights[at] == INFINITY else self.weights[at]


cdef inline int require(bint condition) except -1:
    if not condition:
        raise ValueError("not an array of plain updates")
    return 0


@cython.final
cdef class Scanner:
    """No loop here passes a zero byte, and Python puts one after the last."""

    def __cinit__(self, bytes json):
        self.json, self.at = json, json
        self.end = self.at + len(json)

    cdef inline void skip_space(self) noexcept:
        while self.at[0] in b" \n\r\t":
            self.at += 1

    cdef inline bint take(self, const char* literal) noexcept:
        cdef Py_ssize_t size = strlen(literal)
        self.skip_space()
        if self.end - self.at < size or memcmp(self.at, literal, size):
            return False
        self.at += size
        return True

    cdef inline int expect(self, const char* literal) except -1:
        return require(self.take(literal))

    cdef int expect_end(self) except -1:
        self.skip_space()
        return require(self.at == self.end)

    cdef inline bint take_key(self, const char* key) except -1:
        if not self.take(key):
            return False
        self.expect(b":")
        self.skip_space()
        return True

    cdef bint number(self) noexcept:
        """Pass what may be a number, and say whether it is a whole one that is short enough for a double."""
        cdef const char* start = self.at
        while c"0" <= self.at[0] <= c"9":
            self.at += 1
        if self.at[0] in b"-.eE":
            self.at += strspn(self.at, b"0123456789+-.eE")
            return False
        return self.at - start == 1 or (1 < self.at - start <= 15 and start[0] != c"0")

    cdef bint text(self) except -1:
        """Pass a string, and say whether it is ASCII without escapes."""
        cdef bint plain = True
        self.at += 1
        while self.at[0] != c'"':
            if self.at[0] == c"\\":
                self.at, plain = self.at + 1, False
            require(<unsigned char>self.at[0] >= 32)
            plain &= <unsigned char>self.at[0] < 128
            self.at += 1
        self.at += 1
        return plain

    cdef double weight(self) except? -1:
        cdef const char* start = self.at
        cdef double whole = 0
        cdef char digit
        if not self.number():
            return decode_weight(start[:self.at - start])
        for digit in start[:self.at - start]:
            whole = 10 * whole + (digit - c"0")
        return whole
