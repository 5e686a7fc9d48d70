# Two qubits 208 MHz apart.
elements:
  - J1 a s EJ=19GHz C=2fF
  - Ca a 0 90fF
  - L1 s 0 200pH
  - J2 b t EJ=20.5GHz C=2fF
  - Cb b 0 90fF
  - L2 t 0 200pH
  - Jc s t LJ=1.3nH flux=0.3 C=5fF
expect:
  quantities:
    f01(J1): 5.247015 GHz +- 30 kHz
    f01(J2): 5.454964 GHz +- 30 kHz
    anharmonicity(J1): -220.757 MHz +- 30 kHz
    anharmonicity(J2): -218.824 MHz +- 30 kHz
    zz(J1, J2): -3.7 kHz +- 1.5 kHz
