# A fluxonium with 43 array junctions. The levels, good to 1 kHz, are from the
# permutation-symmetric sector with whole cosines.
elements:
  - Jq n43 0 EJ=8.9GHz EC=2.5GHz flux=0.5
  - Ja0 0 n1 EJ=45GHz EC=0.45GHz
  - Ja1 n1 n2 EJ=45GHz EC=0.45GHz
  - Ja2 n2 n3 EJ=45GHz EC=0.45GHz
  - Ja3 n3 n4 EJ=45GHz EC=0.45GHz
  - Ja4 n4 n5 EJ=45GHz EC=0.45GHz
  - Ja5 n5 n6 EJ=45GHz EC=0.45GHz
  - Ja6 n6 n7 EJ=45GHz EC=0.45GHz
  - Ja7 n7 n8 EJ=45GHz EC=0.45GHz
  - Ja8 n8 n9 EJ=45GHz EC=0.45GHz
  - Ja9 n9 n10 EJ=45GHz EC=0.45GHz
  - Ja10 n10 n11 EJ=45GHz EC=0.45GHz
  - Ja11 n11 n12 EJ=45GHz EC=0.45GHz
  - Ja12 n12 n13 EJ=45GHz EC=0.45GHz
  - Ja13 n13 n14 EJ=45GHz EC=0.45GHz
  - Ja14 n14 n15 EJ=45GHz EC=0.45GHz
  - Ja15 n15 n16 EJ=45GHz EC=0.45GHz
  - Ja16 n16 n17 EJ=45GHz EC=0.45GHz
  - Ja17 n17 n18 EJ=45GHz EC=0.45GHz
  - Ja18 n18 n19 EJ=45GHz EC=0.45GHz
  - Ja19 n19 n20 EJ=45GHz EC=0.45GHz
  - Ja20 n20 n21 EJ=45GHz EC=0.45GHz
  - Ja21 n21 n22 EJ=45GHz EC=0.45GHz
  - Ja22 n22 n23 EJ=45GHz EC=0.45GHz
  - Ja23 n23 n24 EJ=45GHz EC=0.45GHz
  - Ja24 n24 n25 EJ=45GHz EC=0.45GHz
  - Ja25 n25 n26 EJ=45GHz EC=0.45GHz
  - Ja26 n26 n27 EJ=45GHz EC=0.45GHz
  - Ja27 n27 n28 EJ=45GHz EC=0.45GHz
  - Ja28 n28 n29 EJ=45GHz EC=0.45GHz
  - Ja29 n29 n30 EJ=45GHz EC=0.45GHz
  - Ja30 n30 n31 EJ=45GHz EC=0.45GHz
  - Ja31 n31 n32 EJ=45GHz EC=0.45GHz
  - Ja32 n32 n33 EJ=45GHz EC=0.45GHz
  - Ja33 n33 n34 EJ=45GHz EC=0.45GHz
  - Ja34 n34 n35 EJ=45GHz EC=0.45GHz
  - Ja35 n35 n36 EJ=45GHz EC=0.45GHz
  - Ja36 n36 n37 EJ=45GHz EC=0.45GHz
  - Ja37 n37 n38 EJ=45GHz EC=0.45GHz
  - Ja38 n38 n39 EJ=45GHz EC=0.45GHz
  - Ja39 n39 n40 EJ=45GHz EC=0.45GHz
  - Ja40 n40 n41 EJ=45GHz EC=0.45GHz
  - Ja41 n41 n42 EJ=45GHz EC=0.45GHz
  - Ja42 n42 n43 EJ=45GHz EC=0.45GHz
expect:
  levels: [0.453264 GHz +- 100 kHz, 8.811078 GHz +- 100 kHz, 12.366317 GHz +- 100 kHz]
