"""Round numbers, for bins, ticks and the times at which people are counted."""

import math


def round_step(span: float, most: int) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that covers `span` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(size * power for size in (1, 2, 5, 10) if size * power * most >= span * (1 - 1e-9))


def linear_ticks(low: float, high: float, most: int) -> list[float]:
    step = round_step(high - low, most)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [float(f"{count * step:.12g}") for count in range(first, last + 1)]
