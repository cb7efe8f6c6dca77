# Hashes that stand for the names in a file, where the names themselves would take too much memory.

from libc.stdint cimport uint64_t

cdef extern from *:
    """
    #include <string_view>
    static inline uint64_t hash_text(const char* text, size_t size) {
        return std::hash<std::string_view>()(std::string_view(text, size));
    }
    """
    uint64_t hash_text(const char* text, size_t size) nogil


cdef inline uint64_t mix(uint64_t first, uint64_t second) noexcept nogil:
    cdef uint64_t bits = (first ^ first >> 32) * 0x9E3779B97F4A7C15ULL + second
    bits = (bits ^ bits >> 29) * 0xBF58476D1CE4E5B9ULL
    return bits ^ bits >> 32
