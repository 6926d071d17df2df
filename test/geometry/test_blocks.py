"""The loop form of each small matrix operation gives what its NumPy form gives."""

import numpy as np
import pytest

from inertial_nav.geometry import blocks

RNG = np.random.default_rng(0)
A, B, SQUARE = RNG.normal(size=(3, 4)), RNG.normal(size=(5, 6)), RNG.normal(size=(6, 6))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("place", (SQUARE, 2, 1, A)),
        ("add_product", (SQUARE, -0.5, A, B)),
        ("product", (A, B)),
        ("product", (B, A)),
        ("transposed", (A,)),
        ("symmetrise", (SQUARE, SQUARE[0])),
        ("blend", (SQUARE, B, np.array([1.0, 0.0, 0.4]))),
        ("whitener", (SQUARE @ SQUARE.T,)),
        ("whitener", (-np.eye(2),)),
        ("whitener", (np.full((2, 2), np.nan),)),
    ],
)
def test_both_forms_agree(name, arguments):
    results = []
    for function in (getattr(blocks, name), getattr(blocks, f"_{name}")):
        copies = [np.copy(value) if np.ndim(value) else value for value in arguments]
        result = function(*copies)
        results.append(copies[0] if result is None else result)
    np.testing.assert_allclose(*results, atol=1e-9)
