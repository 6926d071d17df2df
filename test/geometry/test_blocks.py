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
        ("floats", (A,)),
        ("put_row", (SQUARE, 1, A[0])),
        ("put_block", (SQUARE, 1, 2, B.ravel()[:9])),
        ("add_mirrored", (SQUARE + SQUARE.T, B[:3], A[:, :3], SQUARE * SQUARE.T)),
        ("subtract_outer", (SQUARE, B, B[::-1])),
        ("scaled_rows", (A, B[0, :3])),
    ],
)
def test_both_forms_agree(name, arguments):
    results = []
    for function in (getattr(blocks, name), getattr(blocks, f"_{name}")):
        copies = [np.copy(value) if np.ndim(value) else value for value in arguments]
        result = function(*copies)
        results.append(copies[0] if result is None else result)
    np.testing.assert_allclose(*results, atol=1e-9)


def test_the_whitener_whitens_or_else_is_zero():
    S = SQUARE @ SQUARE.T
    np.testing.assert_allclose(blocks.whitener(S) @ S @ blocks.whitener(S).T, np.eye(6), atol=1e-9)
    assert not blocks.whitener(-np.eye(2)).any()
    assert not blocks.whitener(np.full((2, 2), np.nan)).any()
