# The lowest mode is the resonator.
elements:
  - J1 i 0 EJ=14.8GHz C=0.17fF ng=0.3
  - J2 i r EJ=14GHz C=0.17fF flux=0.3
  - Cg i 0 0.01fF
  - Cr r 0 500fF
  - Lr r 0 1.5nH
expect:
  quantities:
    f01(Lr): 5.800471 GHz +- 30 kHz
    anharmonicity(Lr): 99.5 kHz +- 5 kHz
