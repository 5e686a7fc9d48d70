# A fluxonium at half a flux quantum, where only the full cosine will do.
#
# cqz analyze warns that a second well is just as deep. The levels agree with scqubits.
params:
  flux: 0.5
elements:
  - J1 q 0 EJ=8.9GHz EC=2.5GHz
  - L1 q 0 EL=0.5GHz flux={flux}
expect:
  levels: [0.3634214 GHz +- 10 kHz, 9.3863490 GHz +- 10 kHz, 12.3288220 GHz +- 10 kHz]
