# A cos(2 phi) qubit, with two wells.
elements:
  - J1 a 0 EJ=15GHz EC=2GHz
  - J2 b 0 EJ=15GHz EC=2GHz
  - L1 a t EL=2GHz flux=0.5
  - L2 b t EL=2GHz
  - Cs t 0 EC=0.04GHz
expect:
  levels:
    - 0.000112502 GHz +- 10 kHz
    - 1.036261661 GHz +- 10 kHz
    - 1.037975524 GHz +- 10 kHz
    - 2.067971735 GHz +- 10 kHz
    - 2.079246740 GHz +- 10 kHz
