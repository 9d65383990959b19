"""Models outside JAX: Python callables and commands, run in parallel, with every answer stored."""
