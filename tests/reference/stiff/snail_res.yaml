# A SNAIL with a resonator.
elements:
  - Ja1 q x1 EJ=200GHz C=10fF
  - Jb1 x1 y1 EJ=200GHz C=10fF
  - Jc1 y1 0 EJ=200GHz C=10fF
  - Js1 q 0 EJ=58GHz C=2.9fF flux=0.4
  - Cs q 0 200fF
  - Cg q r 5fF
  - Cr r 0 400fF
  - Lr r 0 1nH
expect:
  levels:
    - 6.480918625 GHz +- 10 kHz
    - 7.911970570 GHz +- 10 kHz
    - 12.837954245 GHz +- 10 kHz
    - 14.392343895 GHz +- 10 kHz
    - 15.823940507 GHz +- 10 kHz
