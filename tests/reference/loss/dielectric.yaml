# Every kind of Q, and a leak of 20 Mohm that is nearly an open.
elements:
  - J1 q 0 EJ=14GHz C=2fF
  - Cs q 0 78fF Q=2e6
  - Cg q r 6fF Q=5e5
  - Cr r 0 380fF Q=3e5
  - Lr r 0 1.3nH Q=1e6
  - Rleak r 0 20Mohm
expect:
  frequencies:
    - 5.0198709880 GHz
    - 7.1125450676 GHz
  linewidths:
    - 3039.728 Hz +- 0.3 Hz
    - 51231.41 Hz +- 5.1 Hz
  anharmonicities: [-224.024864 MHz +- 2.2 kHz]
  cross_kerr: [[0, 1, -1368.8471 kHz +- 2.7 kHz]]
