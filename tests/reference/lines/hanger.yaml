# A transmon's quarter-wave resonator beside a matched feedline, which has no mode of its own.
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q a 5fF
  - T1 a 0 Z0=50 TD=35ps
  - Ck a m 8fF
  - T2 in m Z0=50 TD=20ps
  - T3 m out Z0=50 TD=13ps
  - Rin in 0 50
  - Rout out 0 50
expect:
  frequencies:
    - 5.3865993229 GHz
    - 7.0201545534 GHz
  linewidths:
    - 1756.251 Hz +- 0.018 Hz
    - 1385873 Hz +- 14 Hz
  anharmonicities: [-240.260400 MHz +- 2.4 kHz]
  cross_kerr: [[0, 1, -1922.1523 kHz +- 3.8 kHz]]
