# A transmon behind a resonator and a 50 ohm line. QuCAT gives the same linewidths to 7 digits.
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q r 5fF
  - Cr r 0 400fF
  - Lr r 0 1.2nH
  - Ck r out 12fF
  - Rout out 0 50
expect:
  frequencies:
    - 5.3875881184 GHz
    - 7.1211024841 GHz
  linewidths:
    - 4247.536 Hz +- 0.042 Hz
    - 5494337 Hz +- 55 Hz
  anharmonicities: [-240.747090 MHz +- 2.4 kHz]
  cross_kerr: [[0, 1, -1501.2433 kHz +- 3 kHz]]
