# A fluxonium with 20 array junctions. The levels, good to 1 kHz, are from the
# permutation-symmetric sector with whole cosines.
elements:
  - Jq n20 0 EJ=5GHz EC=1.2GHz flux=0.5
  - Ja0 0 n1 EJ=40GHz EC=0.4GHz
  - Ja1 n1 n2 EJ=40GHz EC=0.4GHz
  - Ja2 n2 n3 EJ=40GHz EC=0.4GHz
  - Ja3 n3 n4 EJ=40GHz EC=0.4GHz
  - Ja4 n4 n5 EJ=40GHz EC=0.4GHz
  - Ja5 n5 n6 EJ=40GHz EC=0.4GHz
  - Ja6 n6 n7 EJ=40GHz EC=0.4GHz
  - Ja7 n7 n8 EJ=40GHz EC=0.4GHz
  - Ja8 n8 n9 EJ=40GHz EC=0.4GHz
  - Ja9 n9 n10 EJ=40GHz EC=0.4GHz
  - Ja10 n10 n11 EJ=40GHz EC=0.4GHz
  - Ja11 n11 n12 EJ=40GHz EC=0.4GHz
  - Ja12 n12 n13 EJ=40GHz EC=0.4GHz
  - Ja13 n13 n14 EJ=40GHz EC=0.4GHz
  - Ja14 n14 n15 EJ=40GHz EC=0.4GHz
  - Ja15 n15 n16 EJ=40GHz EC=0.4GHz
  - Ja16 n16 n17 EJ=40GHz EC=0.4GHz
  - Ja17 n17 n18 EJ=40GHz EC=0.4GHz
  - Ja18 n18 n19 EJ=40GHz EC=0.4GHz
  - Ja19 n19 n20 EJ=40GHz EC=0.4GHz
expect:
  levels: [1.035321 GHz +- 100 kHz, 4.785235 GHz +- 100 kHz, 8.282089 GHz +- 100 kHz]
