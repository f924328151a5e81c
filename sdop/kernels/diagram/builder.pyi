from sdop._checks import Floats

class Diagram:
    error: float
    widths: list[int]
    edges: int
    bytes: int

class Batch: ...

class Builder:
    diagram: Diagram
    depth: int
    work: int
    batch_bytes: int
    layer_steps: list[int]
    memory: int
    def __init__(
        self, table: Floats, sizes: tuple[int, ...], *, steps: Floats, probabilities: Floats
    ) -> None: ...
    def advance(self, *, max_steps: float, max_bytes: float) -> int: ...
    def fold(self, number: int) -> Batch: ...
    def merge(self, batch: Batch) -> None: ...
