"""The ideal asynchronous sigma-delta modulator, against closed forms and an ODE solver."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import behavioral
from behavioral import Asdm, ParameterError, signals

BIAS, THRESHOLD = 1.3, 7.5e-4
ENCODER = Asdm(BIAS, THRESHOLD)


@pytest.mark.parametrize("level", [-1.0, 0.0, 0.4])
def test_a_constant_gives_the_closed_form(level):
    events = behavioral.encode(signals.constant(level, 100, 0.1), ENCODER)
    assert events.start[0] == 0
    np.testing.assert_allclose(events.intervals[::2], 2 * THRESHOLD / (BIAS + level), rtol=1e-11)
    np.testing.assert_allclose(events.intervals[1::2], 2 * THRESHOLD / (BIAS - level), rtol=1e-11)


def test_the_chirp_agrees_with_an_ode_solver():
    chirp = signals.chirp()
    events = behavioral.encode(chirp, ENCODER)

    def turn(time, y, sign):
        return sign * y[0] - THRESHOLD

    turn.terminal = True
    edges, sign = [chirp.start], 1
    while True:
        solved = solve_ivp(
            lambda time, y, sign: [float(chirp(time)) + sign * BIAS],
            (edges[-1], chirp.stop),
            [-sign * THRESHOLD],
            "DOP853",
            events=turn,
            args=(sign,),
            first_step=min(2e-4, chirp.stop - edges[-1]),
            max_step=1e-3,
            rtol=1e-11,
            atol=1e-15,
        )
        if not solved.t_events[0].size:
            break
        edges, sign = [*edges, solved.t_events[0][0]], -sign
    np.testing.assert_allclose(events.intervals, np.diff(edges), rtol=1e-8)


def test_times_alone_give_the_integrals_however_many_there_are():
    tone = signals.tone(23, 100, 15.0)
    events = behavioral.encode(tone, ENCODER)
    assert len(events) > 9000
    by_hand = (-1.0) ** np.arange(len(events)) * (2 * THRESHOLD - BIAS * events.intervals)
    np.testing.assert_allclose(events.integral, by_hand, atol=1e-13)
    np.testing.assert_allclose(
        ENCODER.measure(events.start, events.stop).value, by_hand, atol=1e-16
    )
    assert np.abs(behavioral.interval_errors(tone, ENCODER, events)).max() < 1e-9


def test_the_shared_decoder_recovers_the_chirp_from_times_alone():
    chirp = signals.chirp()
    events = behavioral.encode(chirp, ENCODER)
    blind = events.with_integral(np.zeros(len(events)))
    estimate = behavioral.decode(
        blind, chirp.bandwidth, kind="consistent", encoder=ENCODER, times_only=True
    )
    assert behavioral.nmse_db(chirp, estimate, events) < -100


def test_bad_settings_are_refused():
    with pytest.raises(ParameterError, match="threshold must be above 0"):
        Asdm(1.3, 0.0)
    with pytest.raises(ParameterError, match="above the encoder's bias"):
        behavioral.encode(signals.chirp(), Asdm(0.9, 1e-3))
