# What kernels ask about all of a graph's weights, kept in O(1) per update. It describes the weights that the graph
# has now, so that one odd weight costs nothing once it is gone.

from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy

cdef extern from *:
    int lowest_bit "__builtin_ctzll"(uint64_t bits) noexcept nogil

# A struct of all zeros has no weights. They fall into classes: 0, and then one for each power of 2.
cdef struct Weights:
    uint64_t occupied  # a bit for each class that has a weight
    size_t counts[64]
    double least[64]  # per class, since it was last empty
    size_t inexact  # how many are not `is_exact_weight`
    uint64_t count, sum, sum_of_squares  # of the weights' hashes, modulo 2^64


cdef inline bint is_exact_weight(double weight) noexcept nogil:
    """Whether it is a small multiple of 1/16. No sum of such weights along a path is rounded."""
    return weight < 1 << 20 and 16 * weight == <int>(16 * weight)


cdef inline bint is_same_length(double first, double second) noexcept nogil:
    """Whether two sums of weights differ only by rounding. Whole numbers are exact."""
    if first == second or (first == floor(first) and second == floor(second) and min(first, second) < 2.0**53):
        return first == second
    return fabs(first - second) <= 2.0**-44 * min(first, second)


cdef inline void weights_count(Weights* weights, double weight, int64_t step) noexcept nogil:
    """Add a weight with a `step` of 1, or remove it with -1."""
    cdef uint64_t bits
    memcpy(&bits, &weight, sizeof(double))
    cdef int kind = min(63, max(<int>(weight != 0), <int>(bits >> 52) - 1023 + 32))
    if weights.counts[kind] == 0 or weight < weights.least[kind]:
        weights.least[kind] = weight
    weights.counts[kind] += step
    weights.occupied = (weights.occupied & ~(1ULL << kind)) | (<uint64_t>(weights.counts[kind] != 0) << kind)
    weights.inexact += step * (not is_exact_weight(weight))
    bits = (bits * 0x9E3779B97F4A7C15ULL) >> 32
    weights.count += step
    weights.sum += step * bits
    weights.sum_of_squares += step * bits * bits


cdef inline double weights_floor(Weights* weights) noexcept nogil:
    """No weight is less, and as a rule the least is within twice this."""
    return weights.least[lowest_bit(weights.occupied)] if weights.occupied else INFINITY


cdef inline bint weights_seem_equal(Weights* weights) noexcept nogil:
    """True if they are all the same, and almost never otherwise: their hashes have no variance."""
    return weights.count * weights.sum_of_squares == weights.sum * weights.sum


cdef inline bint weights_stay_exact(Weights* weights, double replaced) noexcept nogil:
    """Whether sums were exact before one edge changed from the weight `replaced`, and still are."""
    return weights.inexact == 0 and (replaced == INFINITY or is_exact_weight(replaced))
