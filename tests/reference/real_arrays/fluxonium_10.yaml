# A fluxonium with 10 array junctions, 3% disorder and 0.1 fF to ground. The levels, good to 1 kHz, are from
# tests/benchmarks/array_dmrg.py at bond 64 with 22 local states. Bond 32 with 16 differs by under 0.2 kHz.
elements:
  - Jq n10 0 EJ=5GHz EC=0.8GHz flux=0.4
  - Ja0 0 n1 EJ=24.172GHz C=63.163fF
  - Ja1 n1 n2 EJ=24.414GHz C=65.085fF
  - Ja2 n2 n3 EJ=24.814GHz C=64.812fF
  - Ja3 n3 n4 EJ=25.632GHz C=66.229fF
  - Ja4 n4 n5 EJ=25.356GHz C=63.694fF
  - Ja5 n5 n6 EJ=24.434GHz C=62.989fF
  - Ja6 n6 n7 EJ=24.742GHz C=64.468fF
  - Ja7 n7 n8 EJ=24.271GHz C=62.370fF
  - Ja8 n8 n9 EJ=25.229GHz C=60.981fF
  - Ja9 n9 n10 EJ=24.867GHz C=65.392fF
  - Cg1 n1 0 0.1fF
  - Cg2 n2 0 0.1fF
  - Cg3 n3 0 0.1fF
  - Cg4 n4 0 0.1fF
  - Cg5 n5 0 0.1fF
  - Cg6 n6 0 0.1fF
  - Cg7 n7 0 0.1fF
  - Cg8 n8 0 0.1fF
  - Cg9 n9 0 0.1fF
  - Cg10 n10 0 0.1fF
expect:
  levels: [3.765776 GHz +- 100 kHz, 5.556572 GHz +- 100 kHz]
