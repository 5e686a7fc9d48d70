# A transmon and its readout resonator.
#
# The Kerr terms agree with QuCAT, and the levels with scqubits.
params:
  EJ: 15 GHz
  Cg: 5 fF
elements:
  - J1 q 0 EJ={EJ} C=75fF
  - Cg q r {Cg}
  - Cr r 0 400fF
  - Lr r 0 1.2nH
expect:
  frequencies: [5.387688808 GHz, 7.225703243 GHz]
  anharmonicities: [-240.8387178 MHz, -2.071782503 kHz]
  cross_kerr:
    - [0, 1, -1.412749718 MHz]
  levels: [5.1336618 GHz +- 10 kHz, 7.2250488 GHz +- 10 kHz, 9.9949008 GHz +- 10 kHz]
