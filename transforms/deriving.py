"""What follows from a value that never changes is worked out once."""

from collections.abc import Callable, Hashable
from typing import TypeVar, cast

_T = TypeVar("_T")


class Deriving:
    def derived(self, function: Callable[..., _T], *settings: Hashable) -> _T:
        """function(self, *settings), which is kept for as long as this value is."""
        known = self.__dict__.setdefault("_derived", {})
        if (function, settings) not in known:
            known[function, settings] = function(self, *settings)
        return cast(_T, known[function, settings])
