"""The mean of independent replications, with its 95% confidence interval by Student's t."""

import functools
import math
import statistics
from typing import NamedTuple, Optional, Sequence

CONFIDENCE = 0.95


def chance_within(angle: float, freedom: int) -> float:
    """P(|T| < t), for angle = atan(t / sqrt(freedom)): the finite series for whole degrees."""
    odd, cosine = freedom % 2, math.cos(angle)
    term, total = math.sin(angle) * cosine**odd, 0.0
    for k in range(odd + 2, freedom + 2, 2):
        total += term
        term *= cosine**2 * (k - 1) / k
    return (angle + total) * 2 / math.pi if odd else total


@functools.lru_cache(maxsize=None)
def critical_t(freedom: int) -> float:
    low, high = 0.0, math.pi / 2
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if chance_within(middle, freedom) < CONFIDENCE else (low, middle)
    return math.sqrt(freedom) * math.tan(middle)


class Estimate(NamedTuple):
    mean: float
    margin: Optional[float]  # half the interval; one value gives none
    seeds: int

    def interval(self) -> Optional[tuple[float, float]]:
        return None if self.margin is None else (self.mean - self.margin, self.mean + self.margin)

    def text(self) -> str:
        """The margin has two digits, and the mean as many as those make worth reading."""
        if not self.margin or not math.isfinite(self.margin):
            whole = abs(self.mean) < 1e12 and self.mean == int(self.mean)
            return f"{self.mean:.0f}" if whole else f"{self.mean:.6g}"
        places = 1 - math.floor(math.log10(self.margin))
        if -9 < places < 9:
            return f"{self.mean:.{max(places, 0)}f} ± {self.margin:.{max(places, 0)}f}"
        return f"{self.mean:.6g} ± {self.margin:.2g}"


def estimate(values: Sequence[float]) -> Optional[Estimate]:
    if len(values) < 2:
        return Estimate(values[0], None, 1) if values else None
    mean = statistics.mean(values)  # exact, so equal values have no margin
    deviation = math.hypot(*(value - mean for value in values)) / math.sqrt(len(values) - 1)
    return Estimate(mean, critical_t(len(values) - 1) * deviation / math.sqrt(len(values)),
                    len(values))
