"""Writes a batch as a message for the updates topic, with no Python object for the usual updates."""

from pathwatch.engines.core.batch cimport DELETE_CODE, SET_CODE, SET_LINK_CODE, Batch, Name, time_at
from pathwatch.engines.core.times cimport NO_TIME
from pathwatch.engines.encoding.json_buffer cimport JsonBuffer, take_written, write_literal, write_number, write_text

from pathwatch.updates.checks import fields_of


def write_message(str graph, Batch batch not None):
    """Each update has the fields that `fields_of` gives it."""
    cdef JsonBuffer out = JsonBuffer()
    cdef size_t at
    cdef int op
    write_literal(out, b"{")
    if graph is not None:
        write_literal(out, b'"graph":')
        out.anything(graph)
        write_literal(out, b",")
    write_literal(out, b'"updates":[')
    for at in range(batch.ops.size()):
        if at:
            write_literal(out, b",")
        op = batch.ops[at]
        if op != SET_CODE and op != DELETE_CODE and op != SET_LINK_CODE:
            out.anything(fields_of(next(iter(batch.part(at, at + 1)))))
            continue
        write_literal(out, b'{"op":"delete",' if op == DELETE_CODE else b"{")
        if op == SET_LINK_CODE:
            write_field(out, b'"link":', batch, batch.links[at])
            write_literal(out, b",")
        write_field(out, b'"source":', batch, batch.sources[at])
        write_field(out, b',"target":', batch, batch.targets[at])
        if op == SET_LINK_CODE or (op == SET_CODE and (batch.weights[at] != 1 or time_at(batch, at) != NO_TIME)):
            write_literal(out, b',"weight":')
            write_number(out, batch.weights[at])
        if time_at(batch, at) != NO_TIME:
            write_literal(out, b',"time":')
            write_number(out, batch.times[at])
        write_literal(out, b"}")
    write_literal(out, b"]}")
    return take_written(out)


cdef inline int write_field(JsonBuffer out, const char* label, Batch batch, Name name) except -1:
    write_literal(out, label)
    return write_text(out, batch.text.data() + name.start, name.size)
