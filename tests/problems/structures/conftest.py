import jax
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg

from jaxopt_mo.problems import structures


@pytest.fixture(scope="session")
def scipy_hertz():
    """The lowest frequencies of matrices K and M, by SciPy."""

    def solve(stiffness, mass, k, shift=1.0):
        if stiffness.shape[0] > 200:
            values = np.sort(scipy.sparse.linalg.eigsh(stiffness.tocsc(), k + 4, mass, sigma=-shift)[0])
        else:
            stiffness, mass = (scipy.sparse.csr_array(matrix).toarray() for matrix in (stiffness, mass))
            values = 1 / scipy.linalg.eigh(mass, stiffness + shift * mass)[0][::-1][:k] - shift
        return np.sqrt(np.abs(values[:k])) / (2 * np.pi)

    return solve


@pytest.fixture(scope="session")
def mast():
    return structures.lattice_mast()


@pytest.fixture(scope="session")
def tower():
    return structures.truss72()


@pytest.fixture(autouse=True)
def quick_compilation():
    """These tests compile many solvers and run each on a few rows, so optimising them does not pay."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
