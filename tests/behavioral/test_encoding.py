import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import outside_file

from behavioral import (
    Conventional,
    Events,
    LimitError,
    ParameterError,
    PileUpError,
    Signal,
    TwoLevel,
    Vbt,
    diagnostics,
    encode,
    signals,
)
from behavioral.encoders import _firing

CHIRP = signals.chirp()


@pytest.mark.parametrize("value", [-0.9, 0.0, 0.6])
@pytest.mark.parametrize("cancel", [False, True])
def test_constant_input_follows_the_closed_form(value, cancel):
    alpha, beta, shift = 0.5, 5600, 4.2
    level, drive = value + shift, value + (1 if cancel else 1 + shift)
    # With u = √T the law is the cubic drive·u³ + 2u²/(π·level·√α) = 1/(level·√β).
    roots = np.roots([drive, 2 / (np.pi * level * alpha**0.5), 0, -1 / (level * beta**0.5)])
    interval = max(roots[np.isreal(roots)].real) ** 2
    events = encode(signals.constant(value, 100, 0.2), Vbt(alpha, beta, shift, cancel))
    assert len(events) == int(0.2 / interval)
    np.testing.assert_allclose(events.intervals, interval, rtol=1e-10)
    np.testing.assert_allclose(events.integral, value * interval, atol=1e-13)


def test_conventional_integrals_follow_from_timing():
    events = encode(CHIRP, Conventional(1.3, 0.0015))
    np.testing.assert_allclose(events.integral, 0.0015 - 1.3 * events.intervals, atol=1e-14)


def first_firing_by_ode(signal, encoder, start):
    law, base_bias = encoder, encoder.bound - encoder.shift * encoder.cancel_shift

    def rates(u, state):
        level, slope = signal(start + u * u) + law.shift, signal.slope(start + u * u)
        bias = 1 / (np.pi * np.sqrt(law.alpha * state[0] + law.gamma1**2))
        return 2 * u * np.array([level**2, slope**2, level + base_bias + bias])

    def fires(u, state):
        return state[2] * np.sqrt(state[1] + law.beta * state[0] + law.gamma2**2) - 1

    fires.terminal = True
    begin = 1e-11
    energy = (signal(start) + law.shift) ** 2 * begin**2
    solution = solve_ivp(
        rates,
        (begin, 0.3),
        [energy, 0, 0],
        "DOP853",
        events=fires,
        rtol=1e-12,
        atol=1e-32,
        first_step=1e-13,
    )
    return start + solution.t_events[0][0] ** 2


@pytest.mark.parametrize(
    "encoder",
    [
        Vbt(0.5, 5600, 4.2),
        Vbt(0.5, 5600, 4.2, True),
        Vbt(0.3, 4000, 3, gamma1=1e-3, gamma2=0.5),
        Vbt(0.5, 5600, gamma1=0.01, gamma2=2),
    ],
)
def test_firings_match_an_ode_solver(encoder):
    events = encode(CHIRP, encoder)
    for row in np.linspace(0, len(events) - 1, 4).astype(int):
        assert events.stop[row] == pytest.approx(
            first_firing_by_ode(CHIRP, encoder, events.start[row]), abs=1e-9
        )


@pytest.mark.parametrize(
    ("name", "encoder"),
    [
        ("vbt", Vbt(0.5, 5600, 4.2)),
        ("vbt_cancel_shift", Vbt(0.5, 5600, 4.2, True)),
        ("conventional", Conventional(1.3, 0.0015)),
    ],
)
def test_firings_match_a_separate_implementation(name, encoder):
    reference = np.loadtxt(outside_file(f"reference/chirp_{name}.csv"), delimiter=",", skiprows=1)
    events = encode(CHIRP, encoder)
    np.testing.assert_allclose(
        np.column_stack([events.start, events.stop, events.integral]), reference, atol=1e-11, rtol=0
    )


@pytest.mark.parametrize(
    ("encoder", "count"),
    [
        (Vbt(0.5, 5600, 4.2), 170),
        (Vbt(0.5, 5600, 4.2, True), 90),
        (Conventional(1.3, 0.0015), 797),
        (TwoLevel(Vbt(0.09, 2300, 4.2), 0.9, 10, 6e-6), 147),
        (TwoLevel(Vbt(0.09, 2300, 4.2), 0.9, 10, 6e-6, latched=False), 164),
        (TwoLevel(Vbt(0.09, 2300, 4.2, True), 0.9, 10, 6e-6), 94),
    ],
)
def test_counts_on_the_chirp(encoder, count):
    assert len(encode(CHIRP, encoder)) == count


@pytest.mark.parametrize(("delta", "alpha", "beta"), [(1e-30, 0.09, 2300), (1e9, 0.9, 500)])
def test_two_level_with_one_mode_is_the_plain_encoder(delta, alpha, beta):
    both = encode(CHIRP, TwoLevel(Vbt(0.09, 2300, 4.2), 0.9, 500, delta, latched=False))
    np.testing.assert_allclose(both.stop, encode(CHIRP, Vbt(alpha, beta, 4.2)).stop, atol=1e-10)


def test_a_record_of_several_batches_has_no_seam():
    events = encode(signals.constant(0.5, 100, 30), Conventional(1.5, 0.003))
    np.testing.assert_allclose(events.stop[:19999], 0.0015 * np.arange(1, 20000), atol=1e-9)


def test_the_shift_saves_firings_where_the_signal_is_faint():
    pulse = signals.quiet_pulse()
    assert len(encode(pulse, Vbt(0.5, 600))) > 2 * len(encode(pulse, Vbt(0.5, 600, 3)))


def test_pile_up_suggests_a_shift_or_gamma():
    with pytest.raises(PileUpError, match=r"pile up at t = .*shift.*gamma"):
        encode(signals.tone(10, 100, 0.2, start=0.01), Vbt(0.1, 5600))


def test_an_absurd_beta_is_refused_before_the_work():
    with pytest.raises(LimitError, match=r"about .* limits.max_firings"):
        encode(CHIRP, Vbt(0.5, 5.6e18, 4.2))


def test_a_signal_above_the_bound_is_refused():
    with pytest.raises(ParameterError, match="above the encoder's bias"):
        encode(CHIRP, Conventional(0.5, 0.001))


def test_the_papers_bounds_and_local_condition_hold_for_theorem_3():
    encoder = Vbt(0.5, 5600, 4.2, cancel_shift=True)
    events = encode(CHIRP, encoder)
    low, high = diagnostics.interval_bounds(encoder, 100)
    assert low == pytest.approx(0.029685, rel=1e-4)
    assert high == pytest.approx(
        np.pi * np.sqrt(0.5 * 5.2**2 / (5600 * 5.2**2 + (200 * np.pi) ** 2))
    )
    assert events.intervals.max() < low
    assert diagnostics.local_condition(CHIRP, events, 4.2).min() > 1
    # The condition holds, and yet the signal is sampled too thinly.
    assert min(rate for *_, rate in diagnostics.thin_stretches(CHIRP, events)) < 0.5
    assert not diagnostics.thin_stretches(CHIRP, encode(CHIRP, Vbt(0.5, 5600, 4.2)))


def test_local_condition_and_rate_over_whole_periods_of_a_tone():
    events = Events([0, 0.1], [0.1, 0.2], [0, 0])
    np.testing.assert_allclose(diagnostics.local_condition(signals.tone(10, 100, 1), events), 0.5)
    np.testing.assert_allclose(diagnostics.firing_rate(events, 100)[1], 0.05)


@pytest.mark.parametrize("late", [0.0, 1000.0])
def test_one_panel_spans_a_zero_crossing_however_late_in_the_record(late):
    tone = Signal.from_function(lambda t: np.sin(2 * np.pi * 23 * t), 100, 0, late + 1)
    law, rates = Conventional(1.3, 0.0015).law, np.empty((3, 16))
    for start in late + 1 / 46 - np.linspace(1e-5, 9e-5, 9):
        panel = (start, 0.0, 0.005, np.zeros(3), rates)
        assert _firing._fill_panel(tone._table(), law, law.alpha[0], 1.0, *panel)
