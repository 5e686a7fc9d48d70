# A half-wave resonator and its transmon. The levels hold with no cutoff on the line's modes.
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q a 6fF
  - T1 a b Z0=50 TD=71ps
  - Cx b 0 10fF
expect:
  frequencies:
    - 5.3546897864 GHz
    - 6.9690688026 GHz
    - 13.9327089272 GHz
  anharmonicities: [-237.767681 MHz +- 2.4 kHz]
  cross_kerr: [[0, 1, -1353.4549 kHz +- 0.014 kHz]]
  levels: [5.10350061 GHz +- 10 kHz, 6.96845043 GHz +- 10 kHz, 9.93822641 GHz +- 10 kHz, 12.0709552 GHz +- 10 kHz]
