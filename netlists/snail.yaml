# A SNAIL: one small junction across three large ones, for three-wave mixing.
#
# The lowest mode follows from U = -EJ (alpha cos(phi) + 3 cos((phi - 2 pi flux) / 3)): at its minimum,
# f = sqrt(8 EC U2), and the anharmonicity is EC (U4 / U2 - 5 U3^2 / 3 U2^2), which passes through
# zero just below flux = 0.5. The other two modes are the large junctions' own. The levels are those of
# the states that are symmetric among these three. Try: cqz sweep snail.yaml flux=0:0.5:51
params:
  EJ: 200 GHz
  CJ: 10 fF
  alpha: 0.29
  flux: 0.3
elements:
  - Js top 0 EJ={alpha*EJ} C={alpha*CJ} flux={flux}
  - J1 top a EJ={EJ} C={CJ}
  - J2 a b EJ={EJ} C={CJ}
  - J3 b 0 EJ={EJ} C={CJ}
  - C1 top 0 390fF
expect:
  frequencies: [5.955255076 GHz, 54.71640017 GHz, 54.71640017 GHz]
  anharmonicities: [-38.95313318 MHz]
  levels: [5.8519980 GHz +- 10 kHz, 11.6634530 GHz +- 10 kHz, 17.4340892 GHz +- 10 kHz]
