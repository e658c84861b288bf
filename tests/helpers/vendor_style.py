"""Models written for these tests, in the dialects that vendors use."""

PSPICE_OPAMP = """* Test op-amp, 25 °C: gain 2e5, 2 MHz, 1.5 V/µs, 300 µV, 20 nA
.PARAM UNITY=12.566371MEG
.SUBCKT AMP/XY 3 2 7 4 6 PARAMS: VOS=300U
IP 3 0 20N ; bias
IN 2 0 20N
GIN 0 10 VALUE={LIMIT(UNITY*1N*(V(3,2)+VOS),
+ -1.5M, 1.5M)}
RP 10 0 {2E5/(UNITY*1N)}
CP 10 0 1N
XC 10 7 4 CLAMP
EO 6 0 10 0 1
.ENDS AMP/XY
*$
.SUBCKT CLAMP N HI LO
D1 N 11 DX
D2 12 N DX
E1 13 0 HI 0 1
V1 13 11 1.7
E2 14 0 LO 0 1
V2 12 14 1.7
.ENDS
.MODEL DX D(IS=1E-15)
.END
"""

# Pins as on the usual open-collector parts: + - V+ V- collector emitter. Its CLAMP and DX differ.
LTSPICE_COMPARATOR = """* Test comparator: 20 mV offset, about 0.7 µs
.subckt OC1 p n vp vn c e
B1 0 x I=1m*tanh(2000*(V(n,p)+20m))
R1 x 0 1k noiseless
C1 x 0 1n
X1 c e x clamp
.ends OC1
.subckt clamp c e x
G1 c e value={V(c,e)*0.05*(1+tanh(20*V(x)))}
D1 e c DX
.ends
.model DX D(Is=1e-12)
"""

# X1 X2 Y1 Y2 V- Z W V+, with a 1% gain error and a 5 mV offset
MULTIPLIER = """.SUBCKT MULT8 1 2 3 4 5 6 7 8
E1 9 6 POLY(2) (1,2) (3,4) (5E-3,0,0,0,0.101)
R1 9 10 1K
C1 10 0 159.15P
E2 7 0 10 0 1
.ENDS
"""

SWITCH = """.SUBCKT SPST IN VDD GND S D
S1 S D IN 0 SMOD
.MODEL SMOD VSWITCH(RON=25 ROFF=1E10 VON=0.5 VOFF=-0.5)
.ENDS
"""
