# A transmon whose quarter-wave coplanar resonator hangs on a feedline.
#
# cqz quantities gives g and chi, cqz coherence the Purcell decay, and
# cqz response 6.9GHz:7.1GHz:201 --plot notch.png the resonator's notch.
params:
  length: 4.2 mm
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q a 5fF
  - Tres a 0 length={length} width=10um gap=6um eps_r=11.45
  - Ck a tap 8fF
  - Tin in tap Z0=50 length=2mm eps_eff=6.225
  - Tout tap out Z0=50 length=3mm eps_eff=6.225
  - Rin in 0 50
  - Rout out 0 50
expect:
  # The roots of the admittance at the qubit's node, with tanh for the resonator.
  frequencies: [5.3865466 GHz, 7.0270110 GHz]
  linewidths: [1806.594 Hz, 1.414930 MHz]
