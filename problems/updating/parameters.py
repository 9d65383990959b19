"""Maps from an optimiser's variables to the stiffness factors of a structure's parts."""

import abc
import math
from collections.abc import Iterable, Mapping
from typing import TypeAlias, cast

import numpy as np
from jax import Array

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.repeats import read
from jaxopt_mo.kernels.typing import AnyArray
from jaxopt_mo.problems.structures import Frame, Structure
from jaxopt_mo.problems.structures.named import Named, in_order
from jaxopt_mo.problems.wording import suggestion

#: A kind of part or group, a list of names, or such lists by a new name.
By: TypeAlias = str | Iterable[str] | Mapping[str, str | Iterable[str]]

_LOWER, _UPPER = 0.1, 2.0


class Parameters(Node, abc.ABC):
    """n named variables in a box, and the stiffness that they stand for.

    Attributes:
        lower, upper: (n,) the bounds.
        undamaged: (n,) the point that gives the nominal model.
        least, most: (parts,) the range of each part's factor over the feasible points.
    """

    lower: np.ndarray
    upper: np.ndarray
    undamaged: np.ndarray
    least: np.ndarray
    most: np.ndarray
    names: tuple[str, ...] = static()
    parts: tuple[str, ...] = static()

    @abc.abstractmethod
    def scale(self, x: Named) -> AnyArray:
        """Stiffness factors (..., parts) for points (..., n) or values by name, in NumPy or JAX."""

    def _points(self, given: Named) -> AnyArray:
        ordered = in_order("x", given, self.names)
        x = ordered if isinstance(ordered, Array | np.ndarray) else np.asarray(ordered, float)
        if x.shape[-1:] != (len(self.names),):
            raise ValueError(f"expected points of {len(self.names)} parameters, not of shape {x.shape}")
        return x


class Factors(Parameters):
    """One stiffness factor for each part, or for each set of parts. A factor of 1 is the nominal model.

    A part that is in no set keeps its nominal stiffness, and one that is in several gets the product of their
    factors.

    Args:
        structure: The structure whose parts are scaled.
        lower: The lower bounds, as one number, one for each factor, or a mapping that gives some by name.
        upper: The upper bounds, likewise.
        by: What gets a factor. "part" is every part. "element" and "member" differ from it only in a frame,
            whose members may have several elements. "group" is every group, and "bay" every group whose name
            begins with "bay". It may also be a list of names of groups and parts, or a mapping from a new
            name to such a list.
    """

    sources: np.ndarray

    def __init__(
        self, structure: Structure, lower: Named = _LOWER, upper: Named = _UPPER, *, by: By = "part"
    ) -> None:
        structure = divided(structure, by)
        sets = part_sets(structure, by)
        names = tuple(sets)
        lower, upper = _bound("lower", lower, names, _LOWER), _bound("upper", upper, names, _UPPER)
        if (lower > upper).any():
            i = (lower > upper).argmax()
            raise ValueError(
                f"{names[i]}: the lower bound {lower[i]:g} is above the upper bound {upper[i]:g}"
            )
        owners: list[list[int]] = [[] for _ in structure.parts]
        for number, members in enumerate(sets.values()):
            for part in members:
                owners[part].append(number)
        depth = max(map(len, owners))
        sources = np.array([row + [len(names)] * (depth - len(row)) for row in owners], np.int32)
        set_fields(self, lower=lower, upper=upper, undamaged=np.ones(len(names)), sources=sources)
        set_fields(self, names=names, parts=tuple(structure.parts))
        set_fields(self, least=self.scale(lower), most=self.scale(upper))

    def scale(self, x: Named) -> AnyArray:
        """Return the stiffness factor of every part (..., parts). It works on NumPy and JAX arrays.

        Args:
            x: Points (..., n), or the values of the parameters by name.
        """
        x = self._points(x)
        xp = x.__array_namespace__()
        padded = xp.concatenate([x, xp.ones_like(x[..., :1])], axis=-1)
        factors = read(xp.moveaxis(padded, -1, 0), self.sources.T)
        return cast(AnyArray, xp.moveaxis(math.prod(factors), 0, -1))


def divided(structure: Structure, by: By | None) -> Structure:
    """The structure with parts as fine as `by` needs them."""
    return structure.by_element() if by == "element" and isinstance(structure, Frame) else structure


def part_sets(structure: Structure, by: By) -> dict[str, tuple[int, ...]]:
    """The named sets of parts that `by` stands for; see `Factors`."""
    parts: dict[str, tuple[int, ...]] = {name: (number,) for number, name in enumerate(structure.parts)}
    groups = {name: tuple(members) for name, members in structure.groups.items()}

    def lookup(name: str) -> tuple[int, ...]:
        if name not in parts and name not in groups:
            raise ValueError(
                f"the structure has no part or group named {name!r}{suggestion(name, parts | groups)}"
            )
        return groups[name] if name in groups else parts[name]

    if isinstance(by, Mapping):
        lists = {name: [listed] if isinstance(listed, str) else listed for name, listed in by.items()}
        sets = {
            name: tuple(sorted({p for item in listed for p in lookup(item)}))
            for name, listed in lists.items()
        }
    elif not isinstance(by, str):
        sets = {name: lookup(name) for name in by}
    elif by in ("part", "element"):
        sets = parts
    elif by == "member":
        members = (name.rpartition(".")[0] for name in parts)
        sets = {name: groups[name] for name in members if name in groups} or parts
    elif by in ("bay", "group"):
        sets = {name: group for name, group in groups.items() if by == "group" or name.lower().startswith(by)}
        if not sets:
            raise ValueError(f"by={by!r} needs groups of parts" + " named bay_1, bay_2, ..." * (by == "bay"))
    else:
        raise ValueError(
            f"by must be 'part', 'element', 'member', 'bay', 'group' or a list of names, not {by!r}"
        )
    if not sets or not all(sets.values()):
        raise ValueError("by must name at least one part for every factor")
    return sets


def _bound(name: str, value: Named, names: tuple[str, ...], default: float) -> np.ndarray:
    bound = np.asarray(in_order(name, value, names, default), float)
    if bound.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} has {bound.size} values; give one, or one for each of the {len(names)} factors"
        )
    if not np.all(np.isfinite(bound) & (bound >= 0)):
        raise ValueError(f"{name} must be finite and not negative, since it scales a stiffness")
    return np.full(len(names), bound)
