"""Small additions to a user's function that travel with it to other processes."""

import dataclasses
from collections.abc import Callable


@dataclasses.dataclass(frozen=True, eq=False)
class WithData:
    """Passes a data set after the point."""

    function: Callable[..., object]
    data: object

    def __call__(self, x: object) -> object:
        return self.function(x, self.data)


@dataclasses.dataclass(frozen=True, eq=False)
class Checked:
    """Shows each answer, as the function gave it, to a check that may raise."""

    function: Callable[..., object]
    check: Callable[[object], None]

    def __call__(self, x: object) -> object:
        self.check(answer := self.function(x))
        return answer


def innermost(function: object) -> object:
    """The user's own function."""
    return innermost(function.function) if isinstance(function, WithData | Checked) else function
