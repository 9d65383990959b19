"""Operators as an algorithm's settings: a name with rates beside it, a `Node` with its own, or a function."""

import dataclasses
import inspect
import warnings
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxopt_mo.core.settings import check_rate, fields_of
from jaxopt_mo.kernels.pytree import Node, is_traced, set_fields
from jaxopt_mo.operators.roles import ROLES, Operator, built_in_role
from jaxopt_mo.problems.snapshot import snapshot
from jaxopt_mo.problems.wording import listing, suggestion

#: The settings that belong to a named operator: its role, its own word for the rate, and the upper limit.
_RATES = {
    "crossover_prob": ("crossover", "prob", 1),
    "crossover_eta": ("crossover", "eta", np.inf),
    "swap_prob": ("crossover", "swap_prob", 1),
    "mutation_prob": ("mutation", "prob", 1),
    "mutation_eta": ("mutation", "eta", np.inf),
}


@jax.tree_util.register_static
class Name(str):
    """A string that is part of the compiled program."""


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Function:
    """A user's function as part of the compiled program."""

    function: Operator

    def __call__(self, *arguments: object) -> Array:
        return self.function(*arguments)


def operator_field(default: str | Operator) -> Any:
    """Declare a field that is named after a role. Whatever it is given, it holds a pytree."""
    return _OperatorField(default)


class _OperatorField:
    def __init__(self, default: str | Operator) -> None:
        self._default = default

    def __set_name__(self, owner: type, role: str) -> None:
        self._role = role

    def __set__(self, owner: Node, value: object) -> None:
        _check_fit(f"{type(owner).__name__}: {self._role}", self._role, value)
        set_fields(owner, **{self._role: _as_pytree(value)})

    def __get__(self, owner: Node | None, kind: type) -> object:
        # `replace` and pickles of release 0.1.0 store values without `__set__`.
        return self._default if owner is None else _as_pytree(vars(owner).get(self._role, self._default))


def check_operator_rates(owner: Node) -> None:
    """Check the rates of named operators. Any other has its own, so those beside it must be left alone."""
    for name, field in fields_of(owner).items():
        if name not in _RATES:
            continue
        (role, rate, most), value = _RATES[name], getattr(owner, name)
        operator, title = getattr(owner, role), f"{type(owner).__name__}: {name}"
        # By identity, which tells a default from an equal number that the user typed.
        if value is None or value is field.default:
            set_fields(owner, **{name: field.default if isinstance(operator, str) else None})
        elif not isinstance(operator, str):
            raise ValueError(
                f"{title} would be ignored: it belongs to a {role} that is given by name. Leave it out, and "
                f"give the rate to the operator itself"
            )
        else:
            check_rate(owner, name, most=most)
            is_used = rate in fields_of(ROLES[role].built_in[operator])
            if not (is_used or is_traced(value) or np.all(value == field.default)):
                warnings.warn(f"{title} has no effect on the {role} {operator!r}", stacklevel=4)


def operator_of(owner: Node, role: str) -> Operator:
    """What to call for a role. A name stands for the built-in operator with the owner's rates."""
    operator: str | Operator = getattr(owner, role)
    if not isinstance(operator, str):
        return operator
    kind = ROLES[role].built_in[operator]
    rates = {rate: getattr(owner, name, None) for name, (its, rate, _) in _RATES.items() if its == role}
    return kind(**{rate: rates[rate] for rate in fields_of(kind) if rates.get(rate) is not None})


def _as_pytree(value: object) -> object:
    if isinstance(value, str):
        return Name(value)
    return Function(snapshot(value)) if callable(value) and not isinstance(value, Node | Function) else value


def _check_fit(title: str, role: str, value: object) -> None:
    arguments, names = ROLES[role]
    wanted = f"a function {role}({', '.join(arguments)})"
    if isinstance(value, str) and value in names:
        return
    if not callable(value):
        hint = suggestion(value, names) if isinstance(value, str) else ""
        if role == "sampling" and np.ndim(value) > 0:  # type: ignore[arg-type]
            raise ValueError(f"{title} must be {wanted}; give points as minimize(..., start=points)")
        raise ValueError(f"{title} must be {wanted} or one of {listing(names)}, not {value!r}{hint}")
    if isinstance(value, type):
        raise TypeError(f"{title} is the class {value.__name__}; write {value.__name__}()")
    if (own := built_in_role(value)) not in (None, role):
        raise TypeError(f"{title} cannot be {type(value).__name__}, which is a {own}")
    try:
        inspect.signature(value).bind(*arguments)
    except TypeError as error:
        raise TypeError(f"{title} must be {wanted}, but {value!r} cannot be called so: {error}") from None
    except ValueError:  # no signature is known
        pass
