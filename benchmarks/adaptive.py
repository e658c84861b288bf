"""The default decoder, the mending of pulses and live decoding, against least squares.

python benchmarks/adaptive.py [chirp|circuit|ecg|random|laws|pulses|live ...] [FIRST_SEED]
"""

from __future__ import annotations

import sys
import time
from pathlib import Path

import numpy as np

import behavioral
import spicetem
from behavioral import LiveDecoder, nmse_db, signals
from behavioral.decoding.pulses import mend
from spicetem.runs.inputs import prepare

sys.path.append(str(Path(__file__).parent.parent / "tests" / "helpers"))
from random_cases import BAND, ENCODERS, random_case, with_a_bad_pulse, with_a_wrong_law, with_noise

SEED = int(next(filter(str.isdecimal, sys.argv), 20000))
VBT = behavioral.Vbt(0.5, 5600, 4.2)


def both(signal, encoder, events, **options):
    window = signal.start, signal.stop
    plain = behavioral.decode(
        events, signal.bandwidth, window, kind="least-squares", encoder=encoder
    )
    found = behavioral.decode(events, signal.bandwidth, window, encoder=encoder, **options)
    return nmse_db(signal, plain, events), nmse_db(signal, found, events), found


def chirp():
    whole = signals.chirp()
    later = [whole.windowed(whole.start + k * 0.005 / 16, whole.stop) for k in range(16)]
    for use_law in (False, True):
        errors = [both(s, VBT, VBT.encode(s), use_law=use_law)[:2] for s in later]
        median, worst = np.median(errors, axis=0).round(1), np.max(errors, axis=0).round(1)
        print(f"chirp, least squares and auto, law {use_law}: median {median}, worst {worst}")


def circuit():
    changes = {"circuit.parts": "precision", "signal.starts": 16}
    study = spicetem.sweep(
        spicetem.Design.load("chirp", changes),
        {"decoder.kind": "least-squares,auto", "decoder.use_law": "true,false"},
        runner=spicetem.Runner(1),
    )
    names = [f"calibrated.nmse_{x}_db" for x in ("median", "worst", "covered", "predicted")]
    print(study[["decoder.kind", "decoder.use_law", *names]].round(1).to_string())


def ecg():
    for start in (100, 130, 160, 190, 220):
        given = prepare(spicetem.Design.load("ecg", {"signal.start": start, "signal.duration": 5}))
        events = given.encoder.encode(given.signal)
        plain, found, estimate = both(given.signal, given.encoder, events, use_law=False)
        print(
            f"ECG at {start} s, rate {len(events) / 1000:.2f}: {plain:.1f} to {found:.1f},", end=" "
        )
        lawful = both(given.signal, given.encoder, events)[1]
        print(f"predicted {estimate.nmse_predicted_db:.1f}; with the law {lawful:.1f}")


def random():
    losses, misses, gains, unsure = {}, [], [], 0
    for seed in range(SEED, SEED + 300):
        if len((case := random_case(seed)).events) < 2:
            continue
        case = with_noise(case, seed)
        plain, found, estimate = both(*case[1:4], errors=case.errors)
        gains.append(max(plain, -100) - max(found, -100))
        if max(plain, found) > -100:
            losses[f"{case.name}: {plain:.1f} to {found:.1f}"] = found - plain
        if any(case.errors) or case.name.endswith("noisy"):
            unsure += estimate.nmse_predicted_db is None
            misses += [estimate.nmse_predicted_db - found] if estimate.nmse_predicted_db else []
    worse = [name for name, loss in losses.items() if loss > 3]
    print(
        f"{len(gains)} cases: mean gain {np.mean(gains):.1f} dB; {len(worse)} lose over 3 dB",
        *worse,
    )
    print("the worst is", max(losses, key=losses.get))
    print(
        f"of {len(misses)} predictions, {np.mean(np.array(misses) < -3):.1%} are over 3 dB too "
        f"good, and {np.mean(np.abs(misses) <= 6):.1%} within 6; {unsure} more cases get none"
    )


def laws():
    gains = []
    for seed in range(SEED, SEED + 150):
        case = with_a_wrong_law(random_case(seed, "vbt", (0.6, 2.5)), seed)
        alone, told = (both(*case[1:4], errors=case.errors, use_law=x)[1] for x in (False, True))
        gains.append(max(alone, -100) - max(told, -100))
    print(f"a wrong law gains {np.mean(gains):.1f} dB in the mean, and {min(gains):.1f} at worst")


def pulses():
    for name in (name for name in ENCODERS if name not in ("uniform", "level-crossing")):
        found = harmless = 0
        for seed in range(SEED, SEED + 100):
            case, draw = random_case(seed, name, (1.7, 4)), np.random.default_rng([seed, 1])
            row, kind = draw.integers(8, len(case.events) - 8), ("lost", "false")[seed // 4 % 2]
            broken, at = with_a_bad_pulse(case, row, kind, draw.uniform(0.15, 0.85))
            mended, faults = mend(broken, case.encoder, BAND)
            found += any(abs(fault.time - at) < 0.01 for fault in faults)
            grid = case.signal.windowed(mended.start[0], mended.stop[-1]).grid(4)
            true = case.signal(grid := grid[np.abs(grid - at) > 0.02])
            errors = [
                behavioral.decode(each, BAND, kind="least-squares")(grid) - true
                for each in (case.events, mended)
            ]
            before, after = (np.sum(error**2) / np.sum(true**2) for error in errors)
            harmless += after < max(2 * before, 1e-6)
        print(f"{name}: of 100 bad pulses {found} are found, and {harmless} do no harm", flush=True)
    cases = (random_case(seed, densities=(1.0, 4)) for seed in range(SEED, SEED + 200))
    print("false alarms in 200:", [c.name for c in cases if mend(c.events, c.encoder, BAND)[1]])


def streamed(events, bandwidth, size, **options):
    decoder = LiveDecoder(bandwidth, **options)
    parts = [decoder.push(events[at : at + size]) for at in range(0, len(events), size)]
    return np.concatenate(parts, axis=1)


def live():
    for name, rate in (("conventional", 2.0), ("conventional", 1.5), ("vbt", 1.5), ("vbt", 0.97)):
        kept = 0
        for seed in range(SEED, SEED + 20):
            case = random_case(seed, name, (rate, rate))
            at, value = streamed(case.events, BAND, 50, encoder=case.encoder)
            batch, true = (
                behavioral.decode(case.events, BAND, encoder=case.encoder),
                case.signal(at),
            )
            errors = [
                10 * np.log10(np.sum((x - true) ** 2) / (true @ true)) for x in (value, batch(at))
            ]
            kept += errors[0] < max(errors[1] + 3, -60)
        print(f"{name} at {rate}: {kept} of 20 keep up with the batch")
    events = behavioral.Conventional(2, 5e-5).encode(signals.tone(2300, 1e4, 1.0))
    print(f"10 kHz of ample events: {seconds(lambda: streamed(events, 1e4, 400)):.2f} of real time")
    thin = VBT.encode(signals.chirp())
    took = seconds(lambda: streamed(thin, 100, 10, encoder=VBT)) / np.ptp(thin.stop)
    print(f"the chirp, in 100 Hz: {took:.2f} of real time")


def seconds(job):
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


if __name__ == "__main__":
    parts = (chirp, circuit, ecg, random, laws, pulses, live)
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part()
