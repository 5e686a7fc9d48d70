# Two junctions on a bare gyrator: the proposed GKP qubit.
#
# The circuit is that of Rymarz and others, Phys. Rev. X 11, 011032.
# It is a charge in a periodic potential and a magnetic field, with h / (4 e^2 R) = 1/2 flux quanta
# in each cell. Its levels are bands, and those below are their lower edges.
elements:
  - J1 a 0 EJ=2GHz C=2fF
  - J2 b 0 EJ=2GHz C=2fF
  - G1 a 0 b 0 12906.40373
expect:
  levels: [11.140819 GHz +- 10 kHz, 23.910362 GHz +- 10 kHz]
