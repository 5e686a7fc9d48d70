# A floating 0-pi qubit: one periodic variable and two extended ones.
#
# The ladder at 0.39497 GHz is the decoupled zeta mode, sqrt(8 EC EL).
elements:
  - J1 n1 n2 EJ=5GHz EC=10GHz flux=0.23
  - J2 n3 n4 EJ=5GHz EC=10GHz
  - L1 n2 n3 EL=0.13GHz
  - L2 n4 n1 EL=0.13GHz
  - C1 n1 n3 EC=0.15GHz
  - C2 n2 n4 EC=0.15GHz
expect:
  levels: [0.3949684 GHz +- 10 kHz, 0.4892154 GHz +- 10 kHz, 0.7899367 GHz +- 10 kHz]
