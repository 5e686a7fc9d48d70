# The linear part of lines/hanger.yaml as S parameters, in steps that pass over its resonance.
elements:
  - {name: chip, type: touchstone, file: hanger.s3p, ports: [[q, 0], [in, 0], [out, 0]]}
  - J1 q 0 EJ=15GHz
  - Rin in 0 50
  - Rout out 0 50
expect:
  frequencies: [5.3865993 GHz +- 0.001%, 7.0201546 GHz +- 0.001%]
  linewidths: [1756.3 Hz +- 1%, 1.3859e+06 Hz +- 1%]
  anharmonicities: [-240.260 MHz +- 0.1%]
  cross_kerr: [[0, 1, -1922.15 kHz +- 0.5%]]
