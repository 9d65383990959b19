"""Variables without an order of their values. Each stands in the bounds in place of a number."""

import contextlib
import dataclasses
import numbers
from collections.abc import Hashable, Iterable, Mapping, Set
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import DTypeLike

from jaxopt_mo.kernels.pytree import is_traced
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.checks import whole_number
from jaxopt_mo.problems.digest import digest
from jaxopt_mo.problems.wording import listing


class Choice:
    """A variable that takes one of several options, which have no order. Put it in the lower bounds.

    The model gets the option itself, and `result.params` shows it. A flat point, such as a row of `result.x`,
    holds the option's position, counted from 0. A `BlackBox` takes options of any kind. A `Problem` is traced
    by JAX, so its options must be numbers, or arrays or pytrees that all have one shape.

    Args:
        options: A list of the options, or a dictionary from the names that results show to the values that
            the model gets.
        size: If given, the variable is a vector of this many independent choices.

    Example:
        ```python
        import jaxopt_mo as mo

        lower = {"modulus": mo.Choice({"steel": 210.0, "oak": 11.0}), "area": 1.0}
        problem = mo.Problem(lambda x: 1 / (x["modulus"] * x["area"]), lower, {"area": 5.0})
        print(problem.evaluate({"modulus": "oak", "area": 2.0}).f)
        ```
    """

    def __init__(self, options: Iterable[object] | Mapping[Any, object], size: int | None = None) -> None:
        if isinstance(options, str | bytes | Set) or not isinstance(options, Iterable):
            raise TypeError(f"Choice takes a list or a dictionary of options, not {options!r}")
        self.labels = tuple(options)
        self.values = tuple(options.values()) if isinstance(options, Mapping) else self.labels
        self.shape = () if size is None else (whole_number("Choice: size", size, 1),)
        if not self.labels:
            raise ValueError("Choice needs at least one option")
        if len(set(map(_key, self.labels))) < len(self.labels):
            raise ValueError(f"Choice has an option twice among {listing(self.labels)}")
        self._digest = digest((self.labels, self.values, self.shape))

    @property
    def count(self) -> int:
        """How many options there are."""
        return len(self.labels)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Choice) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"Choice([{listing(self.labels)}]{''.join(f', size={size}' for size in self.shape)})"


@dataclasses.dataclass(frozen=True)
class Permutation:
    """A variable that is an ordering of the numbers from 0 to `count - 1`. Put it in the lower bounds.

    The model gets it as an array of integers (count,). It takes `count` columns of a flat point.

    Args:
        count: How many things are to be ordered.

    Example:
        ```python
        import jaxopt_mo as mo
        import jax.numpy as jnp

        places = jnp.array([0.0, 3.0, 1.0, 2.0])
        problem = mo.Problem(lambda order: jnp.abs(jnp.diff(places[order])).sum(), mo.Permutation(4))
        print(problem.evaluate([[0, 1, 2, 3], [0, 2, 3, 1]]).f)  # the lengths of two routes
        ```
    """

    count: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number("Permutation: count", self.count, 1))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array that the model gets."""
        return (self.count,)


Kind: TypeAlias = Choice | Permutation


def values_at(choice: Choice, positions: AnyArray, dtype: DTypeLike) -> object:
    """What the model gets for whole positions (...). Traced floats are given this type."""
    if not is_traced(positions):
        return picked(choice.values, np.asarray(positions))

    def look_up(*leaves: object) -> AnyArray:
        table = np.stack([np.asarray(leaf) for leaf in leaves])
        return jnp.asarray(table, dtype if table.dtype.kind == "f" else None)[positions]

    if all(isinstance(leaf, numbers.Number | np.bool_ | AnyArray) for leaf in jax.tree.leaves(choice.values)):
        with contextlib.suppress(TypeError, ValueError):
            return jax.tree.map(look_up, *choice.values)
    raise TypeError(
        f"a Problem is traced by JAX, so the options of {choice} must be numbers, or arrays or pytrees of "
        'one shape. Give each name its numbers, as in Choice({"steel": 210e9, "oak": 11e9}), or use BlackBox'
    )


def picked(options: tuple[object, ...], positions: np.ndarray) -> object:
    """One option, or an array (...) of them: of numbers or of strings if all are, and else of objects."""
    if positions.ndim == 0:
        return options[int(positions)]
    is_plain = any(all(isinstance(option, kind) for option in options) for kind in (str, numbers.Real))
    return (np.array(options) if is_plain else np.fromiter(options, object, len(options)))[positions]


def positions_of(choice: Choice, given: object) -> object:
    """The position of an option, or nested lists of those of many. Names count before values."""
    if is_traced(given):
        raise TypeError(f"traced options of {choice} cannot be looked up; give flat points with positions")
    spellings = map(repr, choice.labels), choice.values, choice.labels  # a stored result may hold the first
    places = {_key(option): place for options in spellings for place, option in enumerate(options)}

    def find(part: object) -> object:
        if (key := _key(part)) in places:
            return places[key]
        if isinstance(part, list | tuple) or np.ndim(part) > 0:  # type: ignore[arg-type]
            return [find(each) for each in part]  # type: ignore[attr-defined]
        raise ValueError(f"{part!r} is not one of the options {listing(choice.labels)}")

    return find(given)


def check_columns(kind: Kind | None, x: np.ndarray) -> None:
    """Refuse columns (N, k) of flat points that a choice or a permutation cannot take."""
    if isinstance(kind, Choice) and (wrong := ~np.isin(x, np.arange(kind.count))).any():
        raise ValueError(
            f"a flat point holds the position of an option of {kind}, from 0 to {kind.count - 1}, "
            f"not {x[wrong][0]:g}"
        )
    if isinstance(kind, Permutation) and (wrong := (np.sort(x) != np.arange(kind.count)).any(1)).any():
        raise ValueError(f"{x[wrong][0].tolist()} is no order of the numbers from 0 to {kind.count - 1}")


def _key(option: object) -> Hashable:
    if isinstance(option, AnyArray) and option.ndim == 0:
        option = option.item()
    try:
        hash(option)
    except TypeError:
        return "digest", digest(option)
    return option
