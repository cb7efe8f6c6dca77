from pathwatch.engines.spanners._spanner import SpannerKernel

class ElkinKernel(SpannerKernel):
    weight_classes: int
    hard_crashes: int
    replacements: int
    rescans: int
    def __init__(self, stretch: float, seed: int) -> None: ...
