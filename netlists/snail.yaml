# A SNAIL: one small junction across three large ones, for three-wave mixing.
#
# The values follow from U = -EJ (alpha cos(phi) + 3 cos((phi - 2 pi flux) / 3)): at its minimum,
# f = sqrt(8 EC U2), and the anharmonicity is EC (U4 / U2 - 5 U3^2 / 3 U2^2), which passes through
# zero just below flux = 0.5. Try: cqz sweep snail.yaml flux=0:0.5:51
params:
  EJ: 200 GHz
  alpha: 0.29
  flux: 0.3
elements:
  - Js top 0 EJ={alpha*EJ} flux={flux}
  - J1 top a EJ={EJ}
  - J2 a b EJ={EJ}
  - J3 b 0 EJ={EJ}
  - C1 top 0 EC=50MHz
expect:
  frequencies: [6.022731371 GHz]
  anharmonicities: [-39.84085461 MHz]
