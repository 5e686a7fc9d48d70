# A gyrator joins a qubit's line to a shorted one.
elements:
  - J1 q 0 EJ=16GHz C=70fF
  - Cg q a 8fF
  - T1 a b Z0=50 TD=30ps
  - G1 b 0 c 0 35
  - T2 c 0 Z0=60 TD=43ps
expect:
  frequencies:
    - 5.6308508688 GHz
    - 7.3295975117 GHz
    - 12.8387692958 GHz
  anharmonicities: [-244.608228 MHz +- 2.4 kHz]
  cross_kerr: [[0, 1, -3671.1001 kHz +- 0.037 kHz]]
