# A fluxonium with 20 array junctions, 2% disorder, 0.05 fF to ground and a resonator. The levels, good to 1 kHz, are
# from tests/benchmarks/array_dmrg.py at bond 72 with 20 local states. Bond 48 with 16 differs by under 0.2 kHz.
elements:
  - Jq n20 0 EJ=5GHz EC=1.2GHz flux=0.5
  - Ja0 0 n1 EJ=39.712GHz C=49.591fF
  - Ja1 n1 n2 EJ=41.117GHz C=48.733fF
  - Ja2 n2 n3 EJ=40.331GHz C=47.951fF
  - Ja3 n3 n4 EJ=39.269GHz C=47.554fF
  - Ja4 n4 n5 EJ=39.201GHz C=49.326fF
  - Ja5 n5 n6 EJ=39.955GHz C=48.550fF
  - Ja6 n6 n7 EJ=39.488GHz C=47.372fF
  - Ja7 n7 n8 EJ=39.038GHz C=47.611fF
  - Ja8 n8 n9 EJ=40.479GHz C=48.443fF
  - Ja9 n9 n10 EJ=39.635GHz C=48.194fF
  - Ja10 n10 n11 EJ=38.858GHz C=49.618fF
  - Ja11 n11 n12 EJ=39.027GHz C=48.467fF
  - Ja12 n12 n13 EJ=41.710GHz C=45.955fF
  - Ja13 n13 n14 EJ=38.874GHz C=47.725fF
  - Ja14 n14 n15 EJ=40.093GHz C=46.765fF
  - Ja15 n15 n16 EJ=39.812GHz C=48.398fF
  - Ja16 n16 n17 EJ=40.136GHz C=46.112fF
  - Ja17 n17 n18 EJ=40.517GHz C=49.972fF
  - Ja18 n18 n19 EJ=40.349GHz C=47.725fF
  - Ja19 n19 n20 EJ=39.509GHz C=45.863fF
  - Cg1 n1 0 0.05fF
  - Cg2 n2 0 0.05fF
  - Cg3 n3 0 0.05fF
  - Cg4 n4 0 0.05fF
  - Cg5 n5 0 0.05fF
  - Cg6 n6 0 0.05fF
  - Cg7 n7 0 0.05fF
  - Cg8 n8 0 0.05fF
  - Cg9 n9 0 0.05fF
  - Cg10 n10 0 0.05fF
  - Cg11 n11 0 0.05fF
  - Cg12 n12 0 0.05fF
  - Cg13 n13 0 0.05fF
  - Cg14 n14 0 0.05fF
  - Cg15 n15 0 0.05fF
  - Cg16 n16 0 0.05fF
  - Cg17 n17 0 0.05fF
  - Cg18 n18 0 0.05fF
  - Cg19 n19 0 0.05fF
  - Cg20 n20 0 0.05fF
  - Cc n20 r 4fF
  - Cr r 0 400fF
  - Lr r 0 1.28nH
expect:
  levels: [0.765091 GHz +- 100 kHz, 4.100855 GHz +- 100 kHz, 6.952510 GHz +- 100 kHz, 7.109321 GHz +- 100 kHz]
