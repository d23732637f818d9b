"""Telling when the nominal rate of a stream does not suit its end."""

import itertools
import statistics
from collections import deque

# So many pictures show the nominal rate of a stream that states none.
_PICTURES = 12
# A last picture that stays for less than so many seconds is hardly noticed.
_NOTICED = 0.5


class Pace:
    """The times of the first and the last pictures of a stream."""

    def __init__(self) -> None:
        self._first: list[float] = []
        self._last: deque[float] = deque(maxlen=_PICTURES)

    def add(self, time: float) -> None:
        """Takes note of a picture."""
        if len(self._first) < _PICTURES:
            self._first.append(time)
        self._last.append(time)

    def ends_much_faster(self) -> bool:
        """Whether the last picture, which lasts as long as the first ones, stays far longer than those before it."""
        first, last = ([b - a for a, b in itertools.pairwise(times)] for times in (self._first, self._last))
        return bool(first) and statistics.median_high(first) >= max(_NOTICED, 4 * max(last))
