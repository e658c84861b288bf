"""Seeded signals, encoders and readouts for the decoders; and faults to put in them."""

from typing import NamedTuple

import numpy as np

import behavioral
from behavioral import Errors, Signal
from behavioral.encoders.uniform import Uniform
from spicetem.circuits.encoders.vbt import beta_for_rate

BAND = 100.0
SIGNALS = ("white", "coloured", "tones", "bursts")
ENCODERS = ("conventional", "asdm", "vbt", "two-level", "uniform", "leaky", "adaptive-bias")
ENCODERS += ("level-crossing",)


class Case(NamedTuple):
    name: str
    signal: Signal
    encoder: object
    events: object
    errors: Errors


def random_signal(random, kind, duration):
    count = random.integers(1, 4)
    if kind == "tones":
        hertz, size, phase = (random.uniform(*x, count) for x in ((2, 95), (0.2, 1), (0, 7)))
        return Signal.from_function(
            lambda t: np.sin(2 * np.pi * np.outer(t, hertz) + phase) @ size, BAND, 0, duration
        )
    if kind == "bursts":
        hertz, at, width = (
            random.uniform(*x, count) for x in ((0, 55), (0.15, 0.85), (0.025, 0.05))
        )

        def bursts(time):
            since = time[:, None] - at * duration
            return np.sum(
                np.exp(-((since / width) ** 2) / 2) * np.cos(2 * np.pi * hertz * since), 1
            )

        return Signal.from_function(bursts, BAND, 0, duration)
    hertz = np.arange(int(BAND * 4 * duration * 0.999) + 1) / (4 * duration)
    lines = random.normal(size=hertz.size) + 1j * random.normal(size=hertz.size)
    if kind == "coloured":
        away = np.abs(hertz - random.choice([0, 0, random.uniform(0, BAND)]))
        lines /= 1 + (away / random.uniform(3, 30)) ** random.uniform(1, 3)
    return Signal.from_spectrum(lines, 4 * duration, 0, BAND, 0, duration)


def encoder_at(name, rate, bias, signal):
    vbt = behavioral.Vbt(0.3, beta_for_rate(0.3, 3.2, 1, False, rate), 3.2)
    if name == "level-crossing":
        return behavioral.LevelCrossing(np.abs(signal.slope(signal.grid())).mean() / rate, 0.3)
    return {
        "conventional": behavioral.Conventional(bias, bias / rate),
        "asdm": behavioral.Asdm(bias, bias / rate / 2),
        "vbt": vbt,
        "two-level": behavioral.TwoLevel(vbt, 0.3, vbt.beta / 3, 1e-3),
        "uniform": Uniform(rate),
        "leaky": behavioral.Leaky.for_rate(rate, BAND, 1),
        "adaptive-bias": behavioral.AdaptiveBias.for_rate(rate, BAND, 1, bias),
    }[name]


def random_case(seed, name=None, densities=(0.4, 4.0), kinds=SIGNALS):
    random = np.random.default_rng(seed)
    kind, name = kinds[seed % len(kinds)], name or random.choice(ENCODERS)
    signal = random_signal(random, kind, random.uniform(0.4, 0.7)).normalised(
        random.uniform(0.5, 1)
    )
    density = np.exp(random.uniform(*np.log(densities)))
    encoder = encoder_at(name, rate := 2 * BAND * density, random.uniform(1.3, 3), signal)
    events, tick, step = encoder.encode(signal), 0.0, 0.0
    if random.random() < 0.6:
        rounding = 10 ** random.uniform(-4.5, -2)
        tick = 0.0 if name == "uniform" else rounding / rate
        step = (
            rounding * events.weights.mean() * encoder.needs_readings * (not encoder.sends_symbols)
        )
        if (timed := encoder.timed(tick and 1 / tick)) is not encoder:
            encoder, events = timed, timed.encode(signal)
        else:
            stop = np.round(events.stop / tick) * tick if tick else events.stop
            reading = np.round(events.value / step) * step if step else None
            events = encoder.measure(np.append(0, stop[:-1]), stop, reading)
    errors = Errors(tick / 12**0.5, step / 12**0.5)
    return Case(f"{seed} {kind} {name} {density:.2f}", signal, encoder, events, errors)


def with_noise(case, seed):
    """Half of the cases with no timer or ADC get noise, of which the decoder is not told."""
    random, events = np.random.default_rng([seed, 2]), case.events
    if any(case.errors) or random.random() < 0.5 or case.encoder.sends_symbols:
        return case
    size = 0.3 * 10 ** random.uniform(-4.5, -2) * events.weights.mean()
    noisy = events.with_values(events.value + size * random.normal(size=len(events)))
    return case._replace(name=f"{case.name} noisy", events=noisy)


def with_a_wrong_law(case, seed):
    """A VBT case whose decoder is told constants that are 0.03% to 30% out."""
    random, true = np.random.default_rng([seed, 3]), case.encoder
    alpha, beta, shift = np.abs(1 + 10 ** random.uniform(-3.5, -0.5) * random.normal(size=3))
    told = min(true.alpha * alpha, 0.99), true.beta * beta, max(true.shift * shift, 1.2)
    return case._replace(encoder=behavioral.Vbt(*told))


def with_a_bad_pulse(case, row, kind, share):
    """A pulse of an ASDM is two edges. A reading is that of the last whole interval."""
    start, stop, value = (list(x) for x in (case.events.start, case.events.stop, case.events.value))
    for _ in range(case.encoder.cycle.length):
        if kind == "lost":
            time = stop.pop(row)
            del start[row + 1], value[row]
        else:
            time = start[row] + share * (stop[row] - start[row])
            stop.insert(row, time)
            start.insert(row + 1, time + min(case.encoder.dead_time, (stop[row + 1] - time) / 2))
            value.insert(row, value[row - 1])
            share = 0.9
    return case.encoder.measure(np.array(start), np.array(stop), np.array(value)), time
