"""Each non-ideality alone, in ngspice, against the formula in docs/non-idealities.md."""

import numpy as np
import pytest
from support import close, codes, integral_errors, said, short_run

import spicetem
from spicetem.circuits.noise import BOLTZMANN
from spicetem.studies.workers.task import cached_result

BIAS, THRESHOLD = 1.3, 0.0015
CONVENTIONAL = {"encoder": {"kind": "conventional", "bias": BIAS, "threshold": THRESHOLD}}
FINE = {"circuit.accuracy": "fine"}
Y = "circuit.signal_integrator"


def steady(value, changes, duration=0.03):
    return short_run(
        {"signal.kind": "constant", "signal.amplitude": value, "signal.duration": duration}
        | changes
    )


def parts_of(result, name="signal_integrator"):
    values = result.components
    return values[f"circuit.{name}.resistance"], values[f"circuit.{name}.capacitance"]


def volts(result, node):
    return next(row["volts_per_unit"] for row in result.headroom if row["node"] == node)


def late(result, *nodes):
    """Time, and these nodes, in the last two thirds of each interval."""
    events, time = result.circuit.events, result.waveforms.time
    row = np.minimum(np.searchsorted(events.stop, time), len(events) - 1)
    share = (time - events.start[row]) / events.intervals[row]
    chosen = (share > 0.33) & (share < 0.99)
    return time[chosen], *(result.waveforms[node][chosen] for node in nodes)


def extra_charge(result):
    """Volts that the conventional encoder integrated beyond its threshold."""
    return -integral_errors(result) * volts(result, "charge")


def test_opamp_gain():
    result = steady(0.8, FINE | {f"{Y}.opamp.gain": 300})
    events, (r, c) = result.circuit.events, parts_of(result)
    close(
        integral_errors(result),
        -0.8 * events.intervals * (1 + events.intervals / (2 * r * c)) / 300,
    )


@pytest.mark.parametrize("value", [0.3, 0.55, 0.8])
@pytest.mark.parametrize("figure", [{f"{Y}.opamp.gain": 300}, {"circuit.comparator.delay": "2u"}])
def test_an_input_without_slope_does_not_stall_the_solver(figure, value):
    result = steady(value, figure | {"limits.timeout": 30})
    assert len(result.waveforms.time) < 10_000


def test_opamp_gain_bandwidth():
    result = steady(0.8, FINE | {f"{Y}.opamp.gbw": 1e5})
    events, (r, c) = result.circuit.events, parts_of(result)
    close(integral_errors(result), -0.8 * (1 + events.intervals / (r * c)) / (2 * np.pi * 1e5))


def test_opamp_slew_rate():
    result = steady(0.8, {f"{Y}.opamp.slew_rate": 1e5, "circuit.reset.width": "5u"})
    waves, stop = result.waveforms, result.circuit.events.stop[0]
    close(np.ptp(np.interp([stop, stop + 5e-6], waves.time, waves["integral"])), 1e5 * 5e-6)


def test_opamp_offset():
    result = short_run({f"{Y}.opamp.offset": "5m"})
    r, c = parts_of(result)
    close(
        integral_errors(result),
        -5e-3
        * (result.circuit.events.intervals + r * c)
        / result.components["circuit.scaling.input"],
    )


def test_opamp_bias_current():
    result = short_run({f"{Y}.opamp.bias_current": "100n"})
    scale = parts_of(result)[0] / result.components["circuit.scaling.input"]
    close(integral_errors(result), -100e-9 * scale * result.circuit.events.intervals)


def test_opamp_swing():
    result = steady(0.9, {f"{Y}.opamp.swing": 1.0, "circuit.scaling.span": 2.5})
    close(result.circuit.events.integral, 1.0 / volts(result, "held"))
    assert "clips at -1 V" in said(result, "unhealthy", "signal_integrator")


def summer_noise(changes, duration):
    """Each interval's error on a steady input, as volt-seconds at the summer's op-amp."""
    result = steady(0.0001, CONVENTIONAL | {"circuit.accuracy": "draft"} | changes, duration)
    scale = result.components
    gain = 1 + scale["circuit.scaling.sum"] * (
        1 / scale["circuit.scaling.input"] + BIAS / scale["circuit.scaling.span"]
    )
    return integral_errors(result) * scale["circuit.scaling.sum"] / gain, THRESHOLD / BIAS


def within_statistical_error(samples, rms):
    assert np.std(samples) == pytest.approx(rms, rel=3.5 / np.sqrt(2 * len(samples)))


def test_opamp_white_noise():
    errors, interval = summer_noise({"circuit.summer.opamp.noise": "300u"}, 0.5)
    within_statistical_error(errors, 300e-6 * np.sqrt(interval / 2))


def test_opamp_flicker_noise():
    errors, interval = summer_noise(
        {"circuit.summer.opamp": {"noise": "10u", "noise_corner": "200k"}}, 0.5
    )
    # Its Allan variance is 2·ln 2·density²·corner at every interval.
    allan = 2 * np.log(2) * 1e-10 * 2e5 + 1e-10 / (2 * interval)
    within_statistical_error(np.diff(errors) / interval / np.sqrt(2), np.sqrt(allan))


@pytest.mark.parametrize("key", ["r_error", "c_error", "r_tempco", "c_tempco"])
def test_component_errors(key):
    value, change = (0.03, 0.03) if key.endswith("error") else (2e-4, 2e-4 * 58)
    result = short_run({f"{Y}.{key}": value, "circuit.temperature": 85})
    close(integral_errors(result), -change * result.circuit.events.integral)


@pytest.mark.parametrize("key", ["leakage_resistance", "reset.off_resistance"])
def test_leakage(key):
    result = steady(0.8, {f"{Y}.{key}": 1e6})
    time_constant, intervals = 1e6 * parts_of(result)[1], result.circuit.events.intervals
    close(
        integral_errors(result),
        0.8 * (time_constant * -np.expm1(-intervals / time_constant) - intervals),
    )


def test_capacitor_voltage_coefficient():
    result = short_run({f"{Y}.voltage_coefficient": 0.01})
    output = -result.circuit.events.integral * volts(result, "held")
    close(integral_errors(result) * volts(result, "held"), 0.01 * output**2 / 2)


def test_dielectric_absorption():
    result = steady(0.8, FINE | {Y: {"absorption": 0.004, "absorption_time": "2m"}})
    interval = result.circuit.events.intervals[0]
    close(integral_errors(result)[0], -0.004 * 0.8 * (interval + 2e-3 * np.expm1(-interval / 2e-3)))


@pytest.mark.parametrize(("key", "share"), [("offset", 1), ("hysteresis", 0.5)])
def test_comparator_trip_point(key, share):
    close(
        extra_charge(short_run(CONVENTIONAL | {f"circuit.comparator.{key}": "10m"})), share * 0.01
    )


def test_comparator_delay():
    result = short_run(CONVENTIONAL | {"circuit.comparator.delay": "2u"})
    close(-integral_errors(result), (result.signal(result.circuit.events.stop) + BIAS) * 2e-6)


@pytest.mark.parametrize("delay", [1e-9, 1e-7, 2e-6, 1e-4])
def test_comparator_delay_holds_at_every_firing(delay):
    result = steady(0.5, CONVENTIONAL | {"circuit.comparator.delay": delay})
    # The one-shot and the search for the crossing add about 6 ns.
    assert -integral_errors(result) / (0.5 + BIAS) == pytest.approx(delay, abs=1e-8)


def test_comparator_dispersion():
    result = steady(
        0.5, CONVENTIONAL | {"circuit.comparator": {"dispersion": "1u", "overdrive": "20m"}}
    )
    ramp = (0.5 + BIAS) * volts(result, "charge")
    close(extra_charge(result) / ramp, np.sqrt(2 * 1e-6 * 0.02 / ramp))


def test_comparator_noise():
    result = steady(
        0.0001, CONVENTIONAL | {"circuit.comparator.noise": "3m", "circuit.accuracy": "draft"}, 0.5
    )
    within_statistical_error(extra_charge(result), 3e-3)


def test_dead_time():
    events = short_run({"circuit.reset.width": "50u"}).circuit.events
    close(events.start[1:] - events.stop[:-1], 50e-6, 1e-3)


def test_a_short_reset_leaves_charge():
    result = steady(0.5, CONVENTIONAL | {"circuit.reset": {"width": "1u", "on_resistance": 50}})
    left = np.exp(-1e-6 / (50 * parts_of(result, "main_integrator")[1]))
    close(integral_errors(result)[1:], left * THRESHOLD)


def test_on_resistance():
    result = steady(0.8, FINE | {f"{Y}.reset.on_resistance": 100})
    close(integral_errors(result), 0.8 * 100 * parts_of(result)[1])


@pytest.mark.parametrize("level", ["ideal", "macro"])
def test_charge_injection(level):
    result = short_run({f"{Y}.reset.charge_injection": "500p", "circuit.level": level})
    close(integral_errors(result) * volts(result, "held"), 500e-12 / parts_of(result)[1])


def test_ktc_noise():
    small = {
        "circuit.main_integrator.capacitance": "10fF",
        "circuit.reset.ktc_noise": True,
        "circuit.thermal_noise": False,
    }
    result = steady(0.0001, CONVENTIONAL | small, 0.3)
    within_statistical_error(extra_charge(result), np.sqrt(BOLTZMANN * 300.15 / 10e-15))


def test_differentiator_bandwidth():
    result = short_run({"circuit.differentiator.bandwidth": 60})
    time, slope = late(result, "slope")
    response = (
        -2 * np.pi * 23 * volts(result, "slope") / (1 + 23j / 60) * np.exp(2j * np.pi * 23 * time)
    )
    close(slope[time > 0.01], response.real[time > 0.01], 0.005)


def function_of(block, changes):
    """Time, the block's output, and what an ideal one would give from its simulated input."""
    result = short_run(
        {f"circuit.{block}.{key}": value for key, value in changes.items()}
        | {"circuit.scaling.span": 2.5}
    )
    if block == "energy_squarer":
        time, source, output = late(result, "shifted", "power")
        return time, output, source**2 / 2.5
    time, source, output = late(result, "energy", "bias")
    return (
        time,
        output,
        volts(result, "bias") / (np.pi * np.sqrt(-0.5 * source / volts(result, "energy"))),
    )


@pytest.mark.parametrize("block", ["energy_squarer", "bias_generator"])
class TestSquarersAndGenerators:
    def test_gain_error(self, block):
        _, output, ideal = function_of(block, {"gain_error": 0.1})
        close(output - ideal, 0.1 * ideal)

    def test_offset(self, block):
        _, output, ideal = function_of(block, {"offset": "30m"})
        close(output - ideal, 0.03)

    def test_nonlinearity(self, block):
        _, output, ideal = function_of(block, {"nonlinearity": 0.4})
        close(output - ideal, 0.4 * ideal**2 / 2.5)


def test_squarer_bandwidth():
    time, output, ideal = function_of("energy_squarer", {"bandwidth": "3k"})
    lagging = (4.2 + np.sin(2 * np.pi * 23 * (time - 1 / (2 * np.pi * 3e3)))) ** 2 * 2.5 / 5.2**2
    close(output - ideal, lagging - ideal)


def test_generator_bandwidth():
    result = steady(0.5, FINE | {"circuit.bias_generator": {"bandwidth": "10k", "limit": 3}})
    time, energy, bias = late(result, "energy", "bias")
    ideal = volts(result, "bias") / (np.pi * np.sqrt(-0.5 * energy / volts(result, "energy")))
    events = result.circuit.events
    age, lag = time - events.start[np.searchsorted(events.start, time) - 1], 1 / (2 * np.pi * 1e4)
    close(bias - ideal, ideal * (lag / (2 * age) + 3 * lag**2 / (4 * age**2)))


def test_squarer_limit():
    _, output, ideal = function_of("energy_squarer", {"limit": 1.5})
    close(output - ideal, np.minimum(ideal, 1.5) - ideal)


def test_a_limited_bias_loses_charge():
    result = steady(0.5, FINE | {"circuit.bias_generator.limit": 1.0, "circuit.scaling.span": 2.5})
    interval, strength = result.circuit.events.intervals[1], 1 / (np.pi * np.sqrt(0.5) * 4.7)
    lost = 5.7 * interval + 2 * strength * np.sqrt(interval) - 1 / (4.7 * np.sqrt(9000 * interval))
    close(lost, strength**2 * volts(result, "bias") / 1.0)


def test_hold_droop():
    result = short_run({"circuit.sample_hold": {"droop": 50, "hold_time": "200u"}})
    close(integral_errors(result) * volts(result, "held"), 50 * 200e-6)


@pytest.fixture(scope="module")
def readouts(tmp_path_factory):
    """Runs of one simulation with different readouts."""
    cache = spicetem.Cache(tmp_path_factory.mktemp("readout"))
    design = spicetem.Design.load("tone", {"signal.duration": 2.0, "circuit.accuracy": "draft"})
    design = design.replace({"decoder.kind": "least-squares"})
    return lambda **readout: cached_result(design.replace({"readout": readout}), cache)


def test_adc_bits(readouts):
    result = readouts(bits=8, range=2.0)
    within_statistical_error(integral_errors(result) * volts(result, "held"), 4 / 256 / np.sqrt(12))


def test_adc_range(readouts):
    result = readouts(range=0.5)
    close(np.abs(result.circuit.events.integral).max() * volts(result, "held"), 0.5, 1e-9)
    assert "adc-clips" in codes(result)


@pytest.mark.parametrize(
    ("readout", "rms"), [({"clock": "100k"}, 1e-5 / np.sqrt(12)), ({"jitter": "3u"}, 3e-6)]
)
def test_timer(readouts, readout, rms):
    within_statistical_error(
        readouts(**readout).circuit.events.stop - readouts().circuit.events.stop, rms
    )


def test_bits_per_second_and_enob(readouts):
    circuit = readouts(bits=8, clock="1meg").circuit
    ticks = np.ptp(circuit.events.intervals) * 1e6
    assert circuit.bits_per_second == (8 + np.ceil(np.log2(ticks))) * circuit.firings / 2
    # A full-scale tone in a Nyquist ADC has an NMSE of -(6.02·bits + 1.76) dB.
    assert circuit.nyquist_bits_per_second == pytest.approx(
        200 * (-circuit.nmse_covered_db - 1.76) / 6.02, rel=0.01
    )
    assert 7 < circuit.enob < 8.5
