"""The parts of a genetic algorithm as values, to pass as in `NSGA2(crossover=SBX(eta=5))`.

`Sampling`, `Mating`, `Crossover`, `Mutation` and `Survival` say how each kind is called, and any JAX function
that is called in that way will do. Operators see points and bounds in search coordinates (see `Context`).
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
