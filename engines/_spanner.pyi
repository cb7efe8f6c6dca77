from pathwatch.engines._kernel import Kernel

class SpannerKernel(Kernel):
    hard_crashes: int
    replacements: int
    weight_classes: int
    def __init__(self, stretch: float, seed: int) -> None: ...
