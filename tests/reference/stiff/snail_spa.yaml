# An amplifier's SNAIL behind a series inductance.
elements:
  - Ja1 q x1 EJ=3000GHz C=100fF
  - Jb1 x1 y1 EJ=3000GHz C=100fF
  - Jc1 y1 0 EJ=3000GHz C=100fF
  - Js1 q 0 EJ=300GHz C=10fF flux=0.4
  - Ls q r 0.8nH
  - Cs r 0 500fF
expect:
  levels:
    - 7.086502096 GHz +- 10 kHz
    - 14.172982453 GHz +- 10 kHz
    - 21.259441163 GHz +- 10 kHz
