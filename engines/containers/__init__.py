"""The plain data, arrays, heaps, maps and the lock that the kernels share."""
