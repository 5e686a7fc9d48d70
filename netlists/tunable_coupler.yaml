# Two transmons and a flux-tunable coupler, near the point where their ZZ vanishes.
#
# The qubits lie closer than their anharmonicity, so take ZZ from cqz quantities: it is -2.4 kHz.
# The levels agree with scqubits. Try:
#   cqz sweep tunable_coupler.yaml flux=0:0.2:41 -q "zz(X1, X2)" --plot zz.png
params:
  flux: 0
subcircuits:
  transmon:
    ports: [pad]
    params: {EJ: 13 GHz}
    elements:
      - J pad 0 EJ={EJ} C=75fF
elements:
  - X1 q1 transmon
  - X2 q2 transmon EJ=14GHz
  - Jca c 0 EJ=15GHz C=70fF
  - Jcb c 0 EJ=15GHz flux={flux}
  - C1c q1 c 4fF
  - C2c q2 c 4fF
  - C12 q1 q2 0.15fF
expect:
  frequencies: [5.040120929 GHz, 5.229672583 GHz, 7.756238557 GHz]
  anharmonicities: [-242.630013 MHz, -242.2348232 MHz, -247.0111624 MHz]
  levels: [4.7819884 GHz +- 10 kHz, 4.9721810 GHz +- 10 kHz, 7.4964150 GHz +- 10 kHz]
