# One plain ladder, with two junctions in series.
elements:
  - J1 a m EJ=40GHz C=3fF
  - J2 m 0 EJ=40GHz C=3fF
  - Ca a 0 80fF
expect:
  quantities:
    f01(Ca): 5.635693 GHz +- 30 kHz
    anharmonicity(Ca): -78.458 MHz +- 30 kHz
