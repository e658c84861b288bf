import pytest
from combinations import verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [1001, 1003, 1009, 1014, 1017, 1056, 5017, 9066, 1019, 1034, 1040, 1047]
)
def test_a_combination_is_confirmed_by_another_route(seed):
    """`benchmarks/combinations.py` draws many more."""
    kind, about = verdict(seed)
    assert kind == "confirmed", about


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "kind"), [(1004, "refused"), (1028, "failed")])
def test_another_dies_calibration_is_refused_and_a_circuit_that_fires_twice_fails(seed, kind):
    assert verdict(seed)[0] == kind
