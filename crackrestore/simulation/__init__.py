"""A craquelure simulator, for sample panels, tests and training. Everything it makes is synthetic."""

from crackrestore.simulation.samples import SAMPLES, Sample, crack, losses, sample

__all__ = ["SAMPLES", "Sample", "crack", "losses", "sample"]
