from collections.abc import Hashable

from pathwatch.engines.exact._tree import TreeRows

class LazyTreeKernel(TreeRows):
    def __init__(self, root: Hashable, epsilon: float) -> None: ...
