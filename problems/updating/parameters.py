"""Maps from an optimiser's variables to the stiffness factors of a structure's parts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.problems.structures import Frame, Structure


class Parameters(Node):
    """n named variables in a box, and the stiffness that they stand for.

    Attributes:
        lower, upper: (n,) the bounds.
        undamaged: (n,) the point that gives the nominal model.
        least, most: (parts,) the range of each part's factor over the feasible points.
    """

    lower: Any
    upper: Any
    undamaged: Any
    least: Any
    most: Any
    names: tuple[str, ...] = static()
    parts: tuple[str, ...] = static()

    def scale(self, x: Any) -> Any:
        """Stiffness factors (..., parts) for points (..., n), in NumPy or JAX."""
        raise NotImplementedError

    def _points(self, x: Any) -> Any:
        x = x if hasattr(x, "ndim") else np.asarray(x, float)
        if x.shape[-1:] != (len(self.names),):
            raise ValueError(f"expected points of {len(self.names)} parameters, not of shape {x.shape}")
        return x


class Factors(Parameters):
    """One stiffness factor for each part, or for each set of parts; 1 is the nominal model.

    Args:
        lower, upper: one number, or one for each factor.
        by: "part"; "element" or "member", which differ only in a frame; "bay" for the groups whose names
            begin with it; "group" for every group; a list of groups and parts; or a mapping from a new name
            to such a list. A part in no set stays nominal, and one in several gets their product.
    """

    sources: Any

    def __init__(self, structure: Structure, lower: Any = 0.1, upper: Any = 2.0, *, by: Any = "part") -> None:
        structure = divided(structure, by)
        sets = part_sets(structure, by)
        names = tuple(sets)
        lower, upper = _bound("lower", lower, names), _bound("upper", upper, names)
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

    def scale(self, x: Any) -> Any:
        x = self._points(x)
        xp = x.__array_namespace__()
        padded = xp.concatenate([x, xp.ones_like(x[..., :1])], axis=-1)
        return math.prod(padded[..., column] for column in self.sources.T)


def divided(structure: Structure, by: Any) -> Structure:
    """The structure with parts as fine as `by` needs them."""
    return structure.by_element() if by == "element" and isinstance(structure, Frame) else structure


def part_sets(structure: Structure, by: Any) -> dict[str, tuple[int, ...]]:
    """The named sets of parts that `by` stands for; see `Factors`."""
    parts: dict[str, tuple[int, ...]] = {name: (number,) for number, name in enumerate(structure.parts)}
    groups = {name: tuple(members) for name, members in structure.groups.items()}

    def lookup(name: str) -> tuple[int, ...]:
        if name not in parts and name not in groups:
            raise ValueError(f"the structure has no part or group named {name!r}")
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


def _bound(name: str, value: Any, names: tuple[str, ...]) -> np.ndarray:
    bound = np.asarray(value, float)
    if bound.shape not in ((), (len(names),)):
        raise ValueError(
            f"{name} has {bound.size} values; give one, or one for each of the {len(names)} factors"
        )
    if not np.all(np.isfinite(bound) & (bound >= 0)):
        raise ValueError(f"{name} must be finite and not negative, since it scales a stiffness")
    return np.full(len(names), bound)
