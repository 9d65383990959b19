import re

import jax


def is_native(loop, *arguments):
    """Whether XLA compiles a loop as a whole, and copies no long buffer in it. Both cost speed alone."""
    inner, entry = jax.jit(loop).lower(*arguments).compile().as_text().split("\nENTRY ")
    return " while(" in inner and " while(" not in entry and not re.search(r"\[\d{4,}\]\S* copy\(", inner)
