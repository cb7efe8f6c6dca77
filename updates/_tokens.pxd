# Reads JSON a token at a time. Punctuation, ASCII text and numbers are read here, and any other value is
# left to msgspec. Every loop stops at a zero byte, and Python puts one after the last byte of a message.

from libc.string cimport memcmp, strlen

cdef extern from *:
    """
    #include <charconv>
    static inline double parse_double(const char* start, const char* stop) {
    #ifdef __cpp_lib_to_chars
        double value;
        if (std::from_chars(start, stop, value).ec == std::errc()) return value;
    #endif
        char* end;
        return PyOS_string_to_double(start, &end, NULL);
    }
    """
    double parse_double(const char* start, const char* stop) except? -1

cdef struct Cursor:
    const char* at
    const char* end

cdef enum:
    WHOLE = 0  # has no sign, and a double holds it exactly
    ORDINARY = 1
    EXTREME = 2  # may be out of range


cdef inline int require(bint condition) except -1:
    if not condition:
        raise ValueError("not the JSON that was expected")
    return 0


cdef inline void skip_space(Cursor* json) noexcept:
    while json.at[0] <= c" " and json.at[0] in b" \n\r\t":
        json.at += 1


cdef inline bint take(Cursor* json, const char* literal) noexcept:
    cdef Py_ssize_t size = strlen(literal)
    skip_space(json)
    if json.end - json.at < size or memcmp(json.at, literal, size):
        return False
    json.at += size
    return True


cdef inline int expect(Cursor* json, const char* literal) except -1:
    require(take(json, literal))
    skip_space(json)
    return 0


cdef inline bint take_key(Cursor* json, const char* key) except -1:
    if not take(json, key):
        return False
    expect(json, b":")
    return True


cdef inline Py_ssize_t skip_digits(Cursor* json) noexcept:
    cdef const char* start = json.at
    cdef const char* at = start
    while c"0" <= at[0] <= c"9":
        at += 1
    json.at = at
    return at - start


cdef inline int skip_number(Cursor* json) except -1:
    """Returns WHOLE, ORDINARY or EXTREME."""
    cdef const char* start = json.at
    json.at += json.at[0] == c"-"
    cdef bint leading_zero = json.at[0] == c"0"
    cdef Py_ssize_t digits = skip_digits(json), exponent_digits = 0
    require(digits == 1 or (digits > 1 and not leading_zero))
    if json.at[0] == c".":
        json.at += 1
        require(skip_digits(json) > 0)
    if json.at[0] in b"eE":
        json.at += 1 + (json.at[1] in b"+-")
        exponent_digits = skip_digits(json)
        require(exponent_digits > 0)
    if json.at - start == digits <= 15:
        return WHOLE
    return ORDINARY if digits <= 100 and exponent_digits <= 2 else EXTREME


cdef inline double read_number(Cursor* json) except? -1:
    """One that is too large is infinite."""
    cdef const char* start = json.at
    cdef double whole = 0
    cdef char digit
    if skip_number(json) != WHOLE:
        return parse_double(start, json.at)
    for digit in start[:json.at - start]:
        whole = 10 * whole + (digit - c"0")
    return whole


cdef inline bint skip_text(Cursor* json) except -1:
    """Skip a string, from its opening quote. True if it is ASCII without escapes; other strings are not validated."""
    cdef const signed char* at = <const signed char*>json.at + 1
    cdef bint plain = True
    while True:
        while at[0] >= 32 and at[0] != c'"' and at[0] != c"\\":
            at += 1
        if at[0] == c'"':
            json.at = <const char*>at + 1
            return plain
        at += at[0] == c"\\"
        require(<unsigned char>at[0] >= 32)
        at, plain = at + 1, False


cdef inline bint is_hex(unsigned char character) noexcept:
    return c"0" <= character <= c"9" or c"a" <= (character | 32) <= c"f"


cdef inline bint is_valid_text(const char* start, const char* stop) noexcept:
    """For what `skip_text` has passed. False may also mean a rare character that is not judged here."""
    cdef const unsigned char* at = <const unsigned char*>start
    while at < <const unsigned char*>stop:
        if at[0] == c"\\" and at[1] == c"u":  # half of a surrogate pair starts with d
            if not (is_hex(at[2]) and is_hex(at[3]) and is_hex(at[4]) and is_hex(at[5])) or at[2] in b"dD":
                return False
            at += 6
        elif at[0] == c"\\":
            if at[1] not in b'"\\/bfnrt':
                return False
            at += 2
        elif at[0] < 0x80:
            at += 1
        elif 0xC2 <= at[0] <= 0xDF and at[1] >> 6 == 2:
            at += 2
        elif 0xE1 <= at[0] <= 0xEF and at[0] != 0xED and at[1] >> 6 == 2 and at[2] >> 6 == 2:
            at += 3
        else:
            return False
    return True
