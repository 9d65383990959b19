"""How rules for stopping combine, and what a run remembers for them. The rules are in `jaxopt_mo.stop`."""

from __future__ import annotations

import abc
import functools
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax import Array

from jaxopt_mo.core.population import Population
from jaxopt_mo.kernels.pytree import Node, set_fields, static
from jaxopt_mo.kernels.typing import ArrayLike
from jaxopt_mo.problems.snapshot import snapshot

if TYPE_CHECKING:
    from jaxopt_mo.core.state import State

Memory = TypeVar("Memory")


class Rule(Node, abc.ABC):
    """The base class of the rules that end a run early.

    Rules combine: `a | b` ends the run when either holds, and `a & b` when both do. For a condition of your
    own, use `When`.
    """

    @property
    @abc.abstractmethod
    def clauses(self) -> Clauses:
        """The run ends when all the conditions of any one clause hold."""

    def __or__(self, other: StopRule) -> Rule:
        return _Combination(self.clauses + as_rule(other).clauses)

    def __and__(self, other: StopRule) -> Rule:
        return _Combination(tuple(a + b for a in self.clauses for b in as_rule(other).clauses))

    __ror__, __rand__ = __or__, __and__


class Condition(Rule, Generic[Memory]):
    """One rule, with a memory of its own that is part of the run's state."""

    #: The status of a result that it has ended.
    status: ClassVar[str]

    @property
    def clauses(self) -> Clauses:
        return ((self,),)

    @abc.abstractmethod
    def init_memory(self, state: State) -> Memory:
        """The memory for a run that begins, or resumes, in this state."""

    @abc.abstractmethod
    def update_memory(self, memory: Memory, state: State, batch: Population) -> Memory:
        """The memory once a batch has led to this state."""

    @abc.abstractmethod
    def holds(self, memory: Memory) -> Array:
        """Whether the condition is met."""


Clauses: TypeAlias = tuple[tuple[Condition[Any], ...], ...]

#: What `stop=` takes.
StopRule: TypeAlias = Rule | Callable[["State"], ArrayLike]


class _Combination(Rule):
    parts: Clauses

    @property
    def clauses(self) -> Clauses:
        return self.parts

    def __repr__(self) -> str:
        return " | ".join(" & ".join(map(repr, clause)) for clause in self.parts)


class When(Condition[Array]):
    """Stop when a function of the run's state returns True. The result's status is "condition".

    A plain function that is passed as `stop=`, or combined with a rule, means the same.

    Args:
        test: A function from the `State` to one boolean, which is called after every batch of points. JAX
            traces it, so it must be written with `jax.numpy`. For other Python code, use the `callback` of
            `minimize`.
    """

    test: Callable[[State], ArrayLike] = static()

    status: ClassVar[str] = "condition"

    def __post_init__(self) -> None:
        if not callable(self.test) or isinstance(self.test, type):
            raise TypeError(f"stop takes a rule such as stop.Time(60), or a function, not {self.test!r}")
        set_fields(self, test=snapshot(self.test))

    def init_memory(self, state: State) -> Array:
        return self._answer(state) & (state.context.step > 0)

    def update_memory(self, memory: Array, state: State, batch: Population) -> Array:
        return self._answer(state)

    def holds(self, memory: Array) -> Array:
        return memory

    def __repr__(self) -> str:
        return f"When({getattr(self.test, '__name__', type(self.test).__name__)})"

    def _answer(self, state: State) -> Array:
        try:
            answer = jnp.asarray(self.test(state.replace(stopping=None)))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
            error.add_note("A rule for stopping is traced by JAX. For any other Python code use callback=.")
            raise
        if answer.dtype != bool or answer.size != 1:
            raise TypeError(f"{self!r} must return one True or False, not {answer.dtype}{list(answer.shape)}")
        return answer.reshape(())


def as_rule(rule: StopRule) -> Rule:
    """A plain function stands for `When` it is true."""
    return rule if isinstance(rule, Rule) else When(rule)


class Stopping(Node):
    """A run's conditions, clause by clause, and the memory of each."""

    clauses: Clauses
    memories: tuple[tuple[object, ...], ...]

    @classmethod
    def begin(cls, rule: Rule, state: State) -> Self:
        memories = tuple(tuple(each.init_memory(state) for each in clause) for clause in rule.clauses)
        return cls(rule.clauses, memories)

    def map(self, change: Callable[[Condition[Any], Any], object]) -> Self:
        """With each memory replaced by `change(condition, memory)`."""
        pairs = zip(self.clauses, self.memories, strict=True)
        return self.replace(memories=tuple(tuple(map(change, *pair)) for pair in pairs))

    @property
    def fired(self) -> Array:
        """Whether any clause is met."""
        return functools.reduce(operator.or_, self._met())

    def reasons(self) -> list[Condition[Any]]:
        """The conditions of the clauses that are met. Runs on the host."""
        return [each for clause, met in zip(self.clauses, self._met(), strict=True) if met for each in clause]

    def _met(self) -> list[Array]:
        return [
            functools.reduce(operator.and_, (each.holds(memory) for each, memory in zip(*pair, strict=True)))
            for pair in zip(self.clauses, self.memories, strict=True)
        ]
