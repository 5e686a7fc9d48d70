# A nanowire in a loop: the dual of a Cooper-pair box, with flux in place of offset charge.
elements:
  - P1 a 0 ES=5GHz L=200nH
  - L1 a 0 300nH flux=0.4
expect:
  levels: [5.0065900 GHz +- 10 kHz, 14.2572771 GHz +- 10 kHz, 18.0541473 GHz +- 10 kHz]
