"""Returns as a person reads them."""

import math


def simple_return(value: float | None, is_log: bool = True) -> float | None:
    """The change in value that a stored return stands for, which is never below -100%.

    A model of simple returns may forecast a loss of more than everything, so that is cut too.
    """
    if value is None:
        return None
    return math.expm1(min(value, 700)) if is_log else max(value, -1.0)
