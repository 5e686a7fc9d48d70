# A fluxonium whose inductor is an array of 120 junctions.
#
# The levels are those of the states that are symmetric among the array's junctions, with whole
# cosines. An inductor of EL = EJ / N in the array's place would put level 1 higher by 5%.
# Try a capacitance to ground: cqz spectrum fluxonium_array.yaml -p Cg=0.02fF --tol 100kHz
params:
  flux: 0.5
  Cg: 0 fF
elements:
  - Jq q 0 EJ=4GHz C=20fF flux={flux}
  - Ja q 0 EJ=96GHz C=84fF N=120 Cg={Cg}
expect:
  levels: [0.3552271 GHz +- 10 kHz, 3.7683980 GHz +- 10 kHz, 5.8717247 GHz +- 10 kHz]
