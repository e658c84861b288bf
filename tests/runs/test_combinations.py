import pytest
from combinations import verdict


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 4, 11, 118, 123, 127])
def test_a_combination_is_confirmed_by_another_route_or_explained(seed):
    """`benchmarks/combinations.py` draws many more."""
    kind, about = verdict(seed)
    assert kind in ("confirmed", "explained"), about
