"""Reads the rows in stored records straight from their JSON into batches, with no Python object per row."""

from libc.math cimport INFINITY
from libcpp.string cimport string
from libcpp.vector cimport vector

from pathwatch.engines.core.batch cimport DELETE_CODE, SET_CODE, SET_LINK_CODE, Batch, Name, is_weight
from pathwatch.engines.core.links cimport MAX_ID_BYTES
from pathwatch.updates._tokens cimport Cursor, expect, read_number, require, skip_number, skip_text, take

from msgspec.json import Decoder

cdef object decode_text = Decoder(str).decode


def read_changes(bytes changes not None, shape):
    """Two batches: the keys with their new values, and the pointers if the shape has any.

    It takes only the fields that we write, in our order, and returns None for anything else.
    """
    cdef Cursor json = Cursor(changes, <const char*>changes + len(changes))
    cdef Batch keys = Batch.__new__(Batch), pointers = Batch.__new__(Batch)
    cdef vector[string] labels = [f'"{field}":'.encode() for field in shape.change.__struct_fields__]
    cdef size_t at, key_count = len(shape.key), pointer_count = len(shape.pointers)
    cdef Name[4] names
    names[1] = names[3] = Name(0, 0, 0)
    cdef double value = INFINITY
    try:
        expect(&json, b"[")
        while not take(&json, b"]"):
            expect(&json, b"{" if keys.ops.empty() else b",{")
            for at in range(labels.size()):
                require((at == 0 or take(&json, b",")) and take(&json, labels[at].c_str()))
                if at < key_count:
                    names[at] = read_name(&json, keys)
                    require(names[at].size)
                elif at == key_count:
                    if not take(&json, b"null"):
                        skip_number(&json)
                elif at == key_count + 1:
                    value = read_value(&json)
                else:
                    names[at - key_count] = Name(0, 0, 0) if take(&json, b"null") else read_name(&json, pointers)
            expect(&json, b"}")
            keys.push(DELETE_CODE if value == INFINITY else SET_CODE, names[0], names[1], value)
            if pointer_count:
                pointers.push(SET_CODE, names[2], names[3], value)
    except ValueError:
        return None
    return keys, pointers


def read_links(bytes rows not None):
    """From arrays `[id, source, target, weight]`, perhaps with a time at the end. The weight is infinite where a link is gone."""
    cdef Cursor json = Cursor(rows, <const char*>rows + len(rows))
    cdef Batch batch = Batch.__new__(Batch)
    cdef Name[3] names
    cdef size_t at
    expect(&json, b"[")
    while not take(&json, b"]"):
        require(batch.ops.empty() or take(&json, b","))
        expect(&json, b"[")
        for at in range(3):
            names[at] = read_name(&json, batch)
            expect(&json, b",")
        require(names[0].size <= MAX_ID_BYTES)
        batch.links.push_back(names[0])
        batch.push(SET_LINK_CODE, names[1], names[2], read_value(&json))
        if take(&json, b","):
            batch.give_time(read_number(&json))
        expect(&json, b"]")
    return batch


cdef inline Name read_name(Cursor* json, Batch batch) except *:
    cdef const char* text = json.at
    require(text[0] == c'"')
    if skip_text(json):
        return batch.store_ascii(text + 1, json.at - text - 2)
    return batch.store_str(decode_text(text[:json.at - text]))


cdef inline double read_value(Cursor* json) except -1:
    if take(json, b"null"):
        return INFINITY
    cdef double value = read_number(json)
    require(is_weight(value))
    return value
