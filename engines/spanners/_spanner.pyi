from pathwatch.engines.core._kernel import Kernel

class SpannerKernel(Kernel):
    broken_witnesses: int
    def __init__(self, stretch: float) -> None: ...
