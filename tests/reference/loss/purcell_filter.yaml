# The same behind a filter with a Q of 18, which takes the qubit's Q above 1e9.
elements:
  - J1 q 0 EJ=12GHz C=80fF
  - Cg q r 4fF
  - Cr r 0 400fF
  - Lr r 0 1.2nH
  - Cf r f 4fF
  - Cp f 0 340fF
  - Lp f 0 1.1nH
  - Ck f out 110fF
  - Rout out 0 50
expect:
  frequencies:
    - 4.7042196429 GHz
    - 7.1577028020 GHz
    - 7.1964077549 GHz
  linewidths:
    - 2.408814 Hz +- 2.4e-05 Hz
    - 4.036205e+08 Hz +- 4e+03 Hz
    - 1.109919e+07 Hz +- 1.1e+02 Hz
  anharmonicities: [-230.236714 MHz +- 2.3 kHz]
  cross_kerr: [[0, 2, -440.7428 kHz +- 0.88 kHz]]
