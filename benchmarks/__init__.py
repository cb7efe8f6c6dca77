"""pathwatch beside its peers: ratios from one run, with every answer checked. See docs/benchmarks.md."""
