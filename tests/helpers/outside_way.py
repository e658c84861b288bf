"""A way to build the conventional encoder that the package does not know: a charge and a switch."""

from spicetem.circuits.bench.implementation import Implementation
from spicetem.circuits.builder import Builder
from spicetem.circuits.encoders import ideal_encoder, unit_for
from spicetem.circuits.levels import make
from spicetem.circuits.realism import BEHAVIOURAL
from spicetem.circuits.scale import Scale
from spicetem.circuits.staging.stage import Stage
from spicetem.circuits.supplies import powered
from spicetem.spice.netlist import ENCODER, Module

# Its capacitor is this much too large, which only a calibration can know.
CAPACITOR_ERROR = 0.05
_FARADS = 1e-6
# ngspice steps to within 0.05 V of a switch's threshold, so the switch sees the charge magnified.
_MAGNIFIED = 1e4


class Sawtooth(Implementation):
    """The charge climbs to 1 V, where a switch closes, and falls to 0 V, where it opens again."""

    @classmethod
    def sized(cls, keys, circuit, signal, ideal):
        encoder, bound = ideal_encoder(keys, signal.bandwidth), keys.bound
        shortest, usual, longest = map(encoder.steady_interval, (bound, 0.0, -bound))
        scale = Scale(5.0, 1.0, shortest=shortest, usual=usual, longest=longest)
        scale = scale.plus(volts={"input": cls.input_volts(keys, circuit)}, reset_width=usual / 50)
        unit = unit_for(keys.kind)
        return cls(unit, encoder, signal.bandwidth, bound, circuit, {}, BEHAVIOURAL, scale)

    @classmethod
    def blocks_of(cls, keys, circuit):
        return {}

    @classmethod
    def input_volts(cls, keys, circuit):
        return 1.0

    def lead_in(self, signal):
        return self.scale.reset_width * (1 + CAPACITOR_ERROR)

    def longest_step(self, signal):
        return self.scale.reset_width

    def builder(self, signal, attempt, target):
        stop = self.lead_in(signal) + signal.duration + 2 * self.scale.reset_width
        stage = Stage(self.circuit)
        return Builder(make, self.circuit, self.scale, self.bandwidth, stop, stage, target=target)

    def subcircuit(self, b):
        cell, drive = Module(ENCODER, ("input", "vdd", "vss", "fire")), self.encoder.drive
        climb = f"(v(input) + {drive}) / {drive * self.scale.usual}"
        fall = -1 / self.scale.reset_width
        cell.B("drive", 0, "charge", i=f"{_FARADS} * (v(fire) > 0 ? {fall} : {climb})")
        cell.add("C", "store", "charge", 0, _FARADS * (1 + CAPACITOR_ERROR), ic=1.00001)
        cell.VCVS("seen", "seen", 0, "charge", 0, _MAGNIFIED)
        cell.add("S", "trigger", "vdd", "fire", "seen", 0, "trigger")
        cell.model("trigger", "sw", vt=_MAGNIFIED / 2, vh=_MAGNIFIED / 2, ron=1, roff=1e9)
        cell.R("pull_down", "fire", "vss", 1e4)
        return cell, []

    def connect(self, harness):
        top, step = powered(harness.b), harness.step
        top.include(harness.drive)
        top.X(ENCODER, ENCODER, *harness.encoder.pins)
        return top, [".save v(input) v(fire)", f".tran {step} {harness.b.duration} 0 {step} uic"]

    def noise(self, readout, interval, count):
        return {}
