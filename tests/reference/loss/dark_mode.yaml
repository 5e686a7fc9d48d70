# Twin resonators on one load: the odd mode leaves it at rest, and never decays.
elements:
  - C1 a 0 400fF
  - L1 a 0 1.5nH
  - C2 b 0 400fF
  - L2 b 0 1.5nH
  - Ca a out 20fF
  - Cb b out 20fF
  - Rout out 0 50
expect:
  frequencies:
    - 6.3408847100 GHz
    - 6.3417815647 GHz
  linewidths:
    - 0 Hz +- 1e-06 Hz
    - 2.392871e+07 Hz +- 2.4e+02 Hz
