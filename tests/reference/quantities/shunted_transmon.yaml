# Levels 2 and 3 lie in the next wells.
elements:
  - J1 q 0 EJ=29.9GHz EC=0.16GHz
  - L1 q 0 EL=0.56GHz flux=0.0
expect:
  quantities:
    f01(J1): 6.082889 GHz +- 30 kHz
    anharmonicity(J1): -166.936 MHz +- 30 kHz
