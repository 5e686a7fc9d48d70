# Three transmons round a circulator.
#
# The fourth mode is the circulator's own, ringing with the coupling capacitors.
elements:
  - J1 q1 0 EJ=14GHz C=70fF
  - J2 q2 0 EJ=14.3GHz C=70fF
  - J3 q3 0 EJ=14.6GHz C=70fF
  - C1 q1 p1 10fF
  - C2 q2 p2 10fF
  - C3 q3 p3 10fF
  - {name: circ, type: circulator, R: 50, ports: [[p1, 0], [p2, 0], [p3, 0]]}
expect:
  frequencies: [5.227906639 GHz, 5.291777539 GHz, 5.632132337 GHz, 630.0964467 GHz]
  levels: [4.9664369 GHz +- 10 kHz, 5.0304097 GHz +- 10 kHz, 5.3530353 GHz +- 10 kHz]
