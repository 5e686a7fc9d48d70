# Three modes share four junctions.
elements:
  - J1 a b EJ=8.7GHz C=11fF flux=0
  - J2 b c EJ=8.7GHz C=11fF
  - J3 c d EJ=8.7GHz C=11fF
  - J4 d a EJ=8.7GHz C=11fF
  - CA a c 32fF
  - CB b d 19fF
expect:
  quantities:
    f01(0): 5.089334 GHz +- 30 kHz
    f01(1): 6.090436 GHz +- 30 kHz
    anharmonicity(0): -166.400 MHz +- 30 kHz
    anharmonicity(1): -211.682 MHz +- 30 kHz
    zz(0, 1): -323.417 MHz +- 30 kHz
