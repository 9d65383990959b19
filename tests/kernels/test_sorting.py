import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from jaxopt_mo.kernels.sorting import from_ordered_bits, group_order, lexsort, ordered_bits, sort_keys

sort = jax.jit(lexsort)
sort_with_keys = jax.jit(lambda columns: sort_keys(list(map(ordered_bits, columns))))
AWKWARD = [0.0, -0.0, 1.0, 1 + 2**-52, 1 + 2**-51, -1.0, -1 - 2**-52, 5e-324, 1e300, np.inf, -np.inf, np.nan]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_equals_numpy_on_ties_and_neighbouring_floats(path, dtype):
    @given(arrays(np.float64, (3, 70), elements=st.sampled_from(AWKWARD) | st.floats()))
    def check(columns):
        with np.errstate(over="ignore"):
            columns = columns.astype(dtype)
        np.testing.assert_array_equal(sort(list(columns)), np.lexsort(columns[::-1]))
        many = np.tile(columns, 4)  # too many to sort by insertion
        order, keys = sort_with_keys(list(many))
        np.testing.assert_array_equal(order, np.lexsort(many[::-1]))
        np.testing.assert_array_equal([from_ordered_bits(key) for key in keys], many[:, order])
        short = [(columns[0] > 0).astype(np.uint16) << 15, columns[1]]
        np.testing.assert_array_equal(sort(short), np.lexsort(short[::-1]))

    with jax.enable_x64(dtype == np.float64):
        check()


def test_mixed_kinds_of_column_in_a_batch(path, x64):
    rng = np.random.default_rng(0)
    columns = [
        rng.random((3, 5000)) < 0.5,
        rng.integers(-2, 2, (3, 5000)).astype(np.int32),
        1 + rng.integers(0, 9, (3, 5000)) * 2.0**-52,
        rng.integers(-(2**62), 2**62, (3, 5000)),
    ]
    np.testing.assert_array_equal(jax.vmap(sort)(columns), np.lexsort(columns[::-1]))


def test_grouping_is_a_stable_sort(path):
    labels = np.random.default_rng(0).integers([[0], [1], [2998], [0]], [[3001], [4], [3001], [1]], (4, 3000))
    found = jax.jit(jax.vmap(group_order))(labels.astype(np.int32))
    np.testing.assert_array_equal(found, np.argsort(labels, kind="stable"))
