# A SNAIL with its junction capacitances.
elements:
  - Ja1 q x1 EJ=200GHz C=10fF
  - Jb1 x1 y1 EJ=200GHz C=10fF
  - Jc1 y1 0 EJ=200GHz C=10fF
  - Js1 q 0 EJ=58GHz C=2.9fF flux=0.4
  - Cs q 0 200fF
expect:
  levels:
    - 6.559465897 GHz +- 10 kHz
    - 12.991510304 GHz +- 10 kHz
    - 19.295715626 GHz +- 10 kHz
    - 25.472752602 GHz +- 10 kHz
    - 31.524701630 GHz +- 10 kHz
