# Two junctions joined by an inductor.
elements:
  - J1 a 0 Ic=40nA C=70fF
  - J2 b 0 Ic=30nA C=70fF
  - L1 a b 30nH
expect:
  quantities:
    f01(0): 5.858234 GHz +- 30 kHz
    f01(1): 7.784845 GHz +- 30 kHz
    anharmonicity(0): -164.667 MHz +- 30 kHz
