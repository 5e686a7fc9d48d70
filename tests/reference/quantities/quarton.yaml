# Two transmons on a quarton coupler.
elements:
  - Ja a 0 EJ=20GHz C=70fF
  - Jb b 0 EJ=26GHz C=70fF
  - J1 a x EJ=40GHz C=4fF
  - J2 x b EJ=40GHz C=4fF
  - Js a b EJ=20GHz C=1.5fF flux=0.5
expect:
  quantities:
    f01(Ja): 6.103643 GHz +- 30 kHz
    f01(Jb): 7.124689 GHz +- 30 kHz
    anharmonicity(Ja): -37.068 MHz +- 30 kHz
    anharmonicity(Jb): -219.654 MHz +- 30 kHz
    zz(Ja, Jb): 241.387 MHz +- 30 kHz
