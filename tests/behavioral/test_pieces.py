import numpy as np
import pytest
from scipy.interpolate import PPoly

from behavioral import _pieces

POWERS = np.random.default_rng(0).normal(size=(16, 9))
REFERENCE = PPoly(POWERS, np.arange(10.0))
POSITIONS = np.array([[-1e-6, 0, 0.3, 1], [4.99, 9, 9 + 1e-6, np.nan]]).T


@pytest.mark.parametrize("order", [0, 1, 2, 5])
def test_values_and_derivatives_are_scipys(order):
    found = _pieces.evaluate(POWERS, POSITIONS, order)
    np.testing.assert_allclose(found, REFERENCE(POSITIONS, order), rtol=1e-12)


def test_the_primitive_is_scipys():
    np.testing.assert_allclose(_pieces.primitive(POWERS), REFERENCE.antiderivative().c, rtol=1e-12)
