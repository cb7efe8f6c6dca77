"""Rows as blocks of binary columns, for checkpoints. A block maps the name of each column to its bytes.

A vertex is a 32-bit number, -1 for none, and blocks of names say what the numbers stand for. A weight, a distance or a time
is a double. Text takes two columns: the UTF-8 of all values, and the 32-bit size of each. All are little-endian, as the
processors that we build for are. A reader finds its columns by their names, so a block has room for more.
"""

cimport cython
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.containers._types cimport NONE, Row
from pathwatch.engines.core._staging cimport Staging, Update
from pathwatch.engines.core._vertices cimport code_of_utf8
from pathwatch.engines.core.batch cimport is_weight
from pathwatch.engines.core.changes cimport TableChanges
from pathwatch.engines.core.links cimport MAX_ID_BYTES, LinkId, LinkRows, id_start, link_id
from pathwatch.engines.core.times cimport NO_TIME
from pathwatch.engines.encoding.fold cimport Fold

from pathwatch.engines.core.rows import EDGE_ROWS

cdef enum:
    BLOCK_ROWS = 32768
    BLOCK_TEXT_BYTES = 524288  # a block may exceed this by one row

ROWS_PER_BLOCK = BLOCK_ROWS


def name_blocks(list names not None):
    """A number that stands for no vertex has an empty name."""
    cdef Py_ssize_t at = 0, size, count = len(names)
    cdef vector[uint32_t] sizes
    cdef string text
    cdef const char* utf8
    while at < count:
        while at < count and sizes.size() < BLOCK_ROWS and text.size() < BLOCK_TEXT_BYTES:
            name = names[at] or ""
            utf8 = PyUnicode_AsUTF8AndSize(name, &size)
            text.append(utf8, size)
            sizes.push_back(size)
            at += 1
        yield {"name": <bytes>text, "name_size": (<char*>sizes.data())[:4 * sizes.size()]}
        sizes.clear()
        text.clear()


def row_blocks(TableChanges changes not None):
    """The rows that the changes leave, in the columns of their shape."""
    cdef size_t start = changes.start
    while start < changes.stop:
        yield row_block(changes.shape, &changes.whole.rows[start], min(changes.stop - start, <size_t>BLOCK_ROWS))
        start += BLOCK_ROWS


cdef dict row_block(object shape, Row* rows, size_t count):
    cdef dict block = {shape.value: gathered(&rows.after, sizeof(Row), count)}
    for at, name in enumerate(shape.key):
        block[name] = gathered(&rows.target if at else &rows.source, sizeof(Row), count)
    for at, name in enumerate(shape.pointers):
        block[name] = gathered(&rows.root if at else &rows.via, sizeof(Row), count)
    return block


def link_blocks(LinkRows links not None):
    cdef size_t start = 0, stop = 0, count
    cdef vector[uint32_t] sizes
    while start < links.rows.size():
        while (
            stop < min(links.rows.size(), start + BLOCK_ROWS)
            and id_start(links, stop) - id_start(links, start) < BLOCK_TEXT_BYTES
        ):
            sizes.push_back(links.rows[stop].id_end - id_start(links, stop))
            stop += 1
        count = stop - start
        block = {
            "id": links.ids.data()[id_start(links, start):id_start(links, stop)],
            "id_size": (<char*>sizes.data())[:4 * count],
            "source": gathered(&links.rows[start].source, sizeof(links.rows[0]), count),
            "target": gathered(&links.rows[start].target, sizeof(links.rows[0]), count),
            "weight": gathered(&links.rows[start].weight, sizeof(links.rows[0]), count),
        }
        if links.has_times:
            block["time"] = gathered(&links.rows[start].time, sizeof(links.rows[0]), count)
        yield block
        sizes.clear()
        start = stop


ctypedef fused Value:
    int
    double


cdef bytes gathered(Value* first, size_t stride, size_t count):
    """One field of `count` structs."""
    cdef vector[Value] column
    cdef size_t at
    column.resize(count)
    for at in range(count):
        column[at] = (<Value*>(<char*>first + at * stride))[0]
    return (<char*>column.data())[:count * sizeof(Value)]


@cython.final
cdef class BlockReader:
    """Reads blocks into a graph and its folds, the names first. A block that makes no sense raises a `ValueError`."""

    cdef object graph
    cdef Staging staging
    cdef vector[int] numbers  # the graph's, by those in the blocks

    def __init__(self, graph):
        self.graph, self.staging = graph, graph._staging

    def read_names(self, dict block):
        cdef const char* text
        cdef uint32_t size
        cdef vector[uint32_t] sizes = read_text(block, "name", &text)
        for size in sizes:
            if size:
                self.numbers.push_back(self.staging.numbering.intern_loose(PyUnicode_DecodeUTF8(text, size, NULL)))
            else:
                self.numbers.push_back(NONE)
            text += size

    def read_edges(self, dict block):
        cdef Row row
        for row in self.rows_of(block, EDGE_ROWS):
            self.staging.updates.push_back(Update(row.source, row.target, row.after))
        self.graph._commit()

    def read_rows(self, dict block, Fold fold not None):
        cdef Row row
        for row in self.rows_of(block, fold.shape):
            fold.put(row)

    def read_links(self, dict block):
        cdef const char* text
        cdef vector[uint32_t] sizes = read_text(block, "id", &text)
        cdef vector[Row] rows = self.rows_of(block, EDGE_ROWS)
        cdef vector[LinkId] ids
        cdef size_t at
        cdef bytes times = block.get("time", b"")
        cdef double time
        require(sizes.size() == rows.size() and <size_t>len(times) in (0, rows.size() * sizeof(double)))
        for at in range(rows.size()):
            require(sizes[at] <= MAX_ID_BYTES)
            ids.push_back(link_id(text, sizes[at], code_of_utf8(text, sizes[at])))
            text += sizes[at]
        for at in range(rows.size()):
            if at + 16 < rows.size():
                self.staging.links.fetch_by_id(ids[at + 16])
                self.staging.links.fetch_by_edge(rows[at + 16].source, rows[at + 16].target)
            time = (<double*><char*>times)[at] if times else NO_TIME
            self.staging.links.restore(ids[at], rows[at].source, rows[at].target, rows[at].after, time)

    cdef vector[Row] rows_of(self, dict block, object shape) except *:
        cdef vector[Row] rows
        cdef bytes values = block.get(shape.value, b"")
        cdef size_t at, count = len(values) // sizeof(double)
        require(count > 0)
        rows.assign(count, Row(NONE, NONE, NONE, NONE, INFINITY, INFINITY))
        for index, name in enumerate(shape.key):
            self.scatter(block.get(name, b""), &rows[0].target if index else &rows[0].source, count, False)
        for index, name in enumerate(shape.pointers):
            self.scatter(block.get(name, b""), &rows[0].root if index else &rows[0].via, count, True)
        for at in range(count):
            rows[at].after = (<double*><char*>values)[at]
            require(is_weight(rows[at].after) and rows[at].source != rows[at].target)
        return rows

    cdef int scatter(self, bytes column, int* first, size_t count, bint is_optional) except -1:
        """Put a column of vertices into one field of `count` rows."""
        cdef size_t at
        cdef int number
        require(<size_t>len(column) == count * sizeof(int))
        for at in range(count):
            number = (<int*><char*>column)[at]
            if number >= 0 or not is_optional:
                require(<size_t>number < self.numbers.size() and self.numbers[number] != NONE)
                (<int*>(<char*>first + at * sizeof(Row)))[0] = self.numbers[number]
        return 0


cdef vector[uint32_t] read_text(dict block, str name, const char** text) except *:
    """Return the sizes, and point `text` to the first value."""
    cdef bytes values = block.get(name, b""), column = block.get(f"{name}_size", b"")
    cdef uint32_t* first = <uint32_t*><char*>column
    cdef vector[uint32_t] sizes
    cdef size_t total = 0
    sizes.assign(first, first + len(column) // 4)
    for size in sizes:
        total += size
    require(total == <size_t>len(values))
    text[0] = values
    return sizes


cdef inline int require(bint condition) except -1:
    if not condition:
        raise ValueError("a block's columns do not fit together")
    return 0
