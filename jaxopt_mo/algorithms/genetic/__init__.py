"""Genetic algorithms: mating, variation and survival, from `jaxopt_mo.operators`."""
