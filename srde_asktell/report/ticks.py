"""Round numbers along an axis. They are decimals, so that their labels are exact and all differ."""

from __future__ import annotations

import math
from decimal import Context, Decimal, localcontext
from itertools import compress

import numpy as np

from srde_asktell.report.scales import LINEAR, LOG, Ruler


def ticks(ruler: Ruler, most: int, whole: bool = False) -> list[tuple[float, str]]:
    """The share of the axis and the label of up to about `most` ticks, rising."""
    with localcontext(Context()):  # the caller may have set another precision
        numbers = [] if ruler.spacing == LINEAR else _on_axis(ruler, _powers(ruler, most), whole)
        if len(numbers) < 2:
            numbers = _on_axis(ruler, _multiples(ruler, most, whole), whole)
        # One notation for the whole axis.
        is_plain = all(-5 < number.adjusted() < 6 for number in numbers if number)
        labels = [_written(number, is_plain) for number in numbers]
    return list(zip(ruler.shares(np.array(numbers, dtype=float)).tolist(), labels, strict=True))


def short(value: float, ruler: Ruler) -> str:
    """A value with enough digits to place it on the axis."""
    size = max(abs(ruler.low), abs(ruler.high))
    digits = max(4, 2 + math.ceil(math.log10(size / (ruler.high - ruler.low))))
    if not math.isfinite(value):
        return "-∞" if value < 0 else "∞"
    with localcontext(Context()):
        number = Decimal(f"{value:.{digits}g}")
        return _written(number, -5 < number.adjusted() < 6)


def _on_axis(ruler: Ruler, numbers: list[Decimal], whole: bool) -> list[Decimal]:
    shares = ruler.shares(np.array(numbers, dtype=float))
    inside = (number for number, share in zip(numbers, shares, strict=True) if 0 < share < 1)
    return [number for number in inside if not whole or number == number.to_integral_value()]


def _multiples(ruler: Ruler, most: int, whole: bool) -> list[Decimal]:
    low, high = Decimal(ruler.low), Decimal(ruler.high)
    least = max((high - low) / most, Decimal(whole))
    step = next(step for digit in (1, 2, 5, 10) if (step := Decimal(digit).scaleb(least.adjusted())) >= least)
    return [count * step for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _powers(ruler: Ruler, most: int) -> list[Decimal]:
    """Powers of ten: every few if they are many, and with their multiples if they are few."""
    decades = float(np.ptp(ruler.spacing.apply(np.array([ruler.low, ruler.high]))))
    if decades < 0.7:
        return []
    stride = math.ceil(decades / most)
    digits = (1, 2, 5) if 3 * decades <= most + 1 else (1, 3) if 2 * decades <= most else (1,)
    is_log = ruler.spacing == LOG
    first = math.floor(math.log10(ruler.low if is_log else ruler.spacing.threshold))
    last = math.ceil(math.log10(max(-ruler.low, ruler.high)))
    powers = [power for power in range(first, last + 1) if power % stride == 0]
    sizes = [Decimal(digit).scaleb(power) for power in powers for digit in digits]
    if is_log:
        return sizes
    is_clear_of_zero = ruler.spacing.apply(np.array(sizes, dtype=float)) >= max(0.2, decades / most / 2)
    sizes = list(compress(sizes, is_clear_of_zero))
    return [*(-size for size in reversed(sizes)), Decimal(0), *sizes]


def _written(number: Decimal, is_plain: bool) -> str:
    notation = ",f" if is_plain or number.adjusted() in (0, 1) else "e"
    text = format(number.normalize(), notation) if number else "0"
    return text.replace("e+", "e").replace("-", "\N{MINUS SIGN}")
