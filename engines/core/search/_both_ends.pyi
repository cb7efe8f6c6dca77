# Only other kernels can call this module: its function is in the .pxd.
