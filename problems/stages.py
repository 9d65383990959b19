"""Naming the long stages of a job, for whoever wants to show them."""

import contextlib
import contextvars
from collections.abc import Callable, Iterator

#: Gets the names of the stages under way, the outermost first, whenever they change.
Listener = Callable[[tuple[str, ...]], object]

_listener = contextvars.ContextVar[Listener | None]("listener", default=None)
_under_way = contextvars.ContextVar[tuple[str, ...]]("under_way", default=())


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Mark the block as a stage, such as "Reducing the model". Without a listener this does nothing."""
    listener, outer = _listener.get() or (lambda names: None), _under_way.get()
    token = _under_way.set((*outer, name))
    try:
        listener((*outer, name))
        yield
    finally:
        _under_way.reset(token)
        listener(outer)


@contextlib.contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Tell the listener of every stage inside the block. None tells nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def has_listener() -> bool:
    """Whether anybody is told of a stage that begins now."""
    return _listener.get() is not None
