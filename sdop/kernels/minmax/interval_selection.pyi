from sdop._checks import Floats, Indices

class ThresholdSweep:
    def least_regret(
        self, low: Floats, high: Floats, starts: Indices, members: Indices, quotas: Indices
    ) -> Floats: ...
