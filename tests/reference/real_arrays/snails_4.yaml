# A chain of 4 SNAILs shunted by a capacitor. The levels, good to 1 kHz, are from
# tests/benchmarks/array_dmrg.py at bond 144 with 26 local states. Bond 96 with 28 differs by under 1 kHz.
elements:
  - Cs n12 0 120fF
  - Js0 0 n3 EJ=40GHz C=2fF flux=0.3
  - Ja0 0 n1 EJ=200GHz C=10fF
  - Ja1 n1 n2 EJ=200GHz C=10fF
  - Ja2 n2 n3 EJ=200GHz C=10fF
  - Js1 n3 n6 EJ=40GHz C=2fF flux=0.3
  - Ja3 n3 n4 EJ=200GHz C=10fF
  - Ja4 n4 n5 EJ=200GHz C=10fF
  - Ja5 n5 n6 EJ=200GHz C=10fF
  - Js2 n6 n9 EJ=40GHz C=2fF flux=0.3
  - Ja6 n6 n7 EJ=200GHz C=10fF
  - Ja7 n7 n8 EJ=200GHz C=10fF
  - Ja8 n8 n9 EJ=200GHz C=10fF
  - Js3 n9 n12 EJ=40GHz C=2fF flux=0.3
  - Ja9 n9 n10 EJ=200GHz C=10fF
  - Ja10 n10 n11 EJ=200GHz C=10fF
  - Ja11 n11 n12 EJ=200GHz C=10fF
expect:
  levels: [4.689985 GHz +- 100 kHz, 9.374309 GHz +- 100 kHz, 14.052992 GHz +- 100 kHz]
