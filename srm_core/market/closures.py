"""A date on which the market was closed means the last trading day before it."""

from datetime import date, timedelta

import numpy as np


def closed_since(last: date, asked: date) -> bool:
    """Whether no trading day can be missing between the `last` one that is known and `asked`.

    That is so over a weekend. A month's end may follow a holiday too, such as Good Friday.
    """
    following = asked + timedelta(1) if asked < date.max else asked
    weekdays = np.busday_count(last + timedelta(1), following)
    return bool(weekdays <= (following.day == 1))
