"""Comparing data sets."""

import numpy as np


def assert_same_rows(dataset, expected, rows=slice(None)):
    """These rows of `dataset` are all of `expected`, to the last bit."""
    for key, array in expected.to_arrays().items():
        np.testing.assert_array_equal(getattr(dataset, key)[rows], array, key, strict=True)
