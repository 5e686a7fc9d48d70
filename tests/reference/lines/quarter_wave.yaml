# A quarter-wave resonator and its transmon.
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q a 6fF
  - T1 a 0 Z0=50 TD=35ps
expect:
  frequencies:
    - 5.3519943264 GHz
    - 7.0925497322 GHz
  anharmonicities: [-236.765619 MHz +- 2.4 kHz]
  cross_kerr: [[0, 1, -2446.5838 kHz +- 0.024 kHz]]
