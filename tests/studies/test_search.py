"""The search algorithms, on functions whose answers are known."""

import math

import pytest

from spicetem.studies.search import Bracket, coarsest, compass_search, narrow


def test_brackets_close_on_their_own_limits_side_by_side():
    limits, batches = {"a": 3.0, "b": 70.0}, []

    def passes(probes):
        batches.append(len(probes))
        return [value >= limits[name] for name, value in probes]

    brackets = {name: Bracket(good=100.0, bad=1.0) for name in limits}
    narrow(brackets, Bracket.geometric_middle, passes, rounds=10)
    assert batches == [2] * 10
    for name, bracket in brackets.items():
        assert bracket.bad < limits[name] <= bracket.good
        assert bracket.good / bracket.bad == pytest.approx(100 ** (1 / 1024))


def test_a_pass_beyond_a_failure_does_not_count():
    bracket = Bracket(good=0, bad=3)
    narrow({"x": bracket}, lambda each: [*range(1, each.bad)], lambda _: [False, True])
    assert bracket == Bracket(good=0, bad=1)


@pytest.mark.parametrize("both_ways", [False, True])
def test_the_compass_search_finds_the_bottom_of_a_bowl(both_ways):
    def height(point):
        return (point["x"] - 2.25) ** 2 + 3 * (point["y"] + 1.5) ** 2

    def improved(point, move, size):
        other = {name: value + size * move.get(name, 0) for name, value in point.items()}
        return other if height(other) < height(point) else None

    search = {"x": 0, "y": 0}, [{"x": 1}, {"y": 1}], [1, 0.5, 0.25], improved
    *_, best = compass_search(*search, lambda: True, always_both_ways=both_ways)
    assert best == {"x": 2.25, "y": -1.5}
    assert not list(compass_search(*search, lambda: False))


@pytest.mark.parametrize("floor_db", [-200, -50, -40.6, -39])
@pytest.mark.parametrize("guess", [1e-4, 1e-2, 0.1])
def test_the_coarsest_rounding_is_found_above_any_floor(floor_db, guess):
    def error(rounding):
        return 10 * math.log10(rounding**2 + 10 ** (floor_db / 10))

    found = coarsest(error, -40, guess, 9)
    assert found is None if floor_db > -40 else -40.45 < error(found) <= -40
