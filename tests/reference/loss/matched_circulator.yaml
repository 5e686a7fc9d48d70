# An isolator between two resonators. Its load is as large as the impedance that it sees.
elements:
  - Ca a 0 400fF
  - La a 0 1.5nH
  - C1 a p1 15fF
  - Cb b 0 410fF
  - Lb b 0 1.45nH
  - C2 b p2 20fF
  - {name: Y1, type: circulator, ports: [[p1, 0], [p2, 0], [p3, 0]], R: 50}
  - Rload p3 0 50
expect:
  frequencies:
    - 6.3740745605 GHz
    - 6.3790678314 GHz
  linewidths:
    - 1.185614e+07 Hz +- 1.2e+02 Hz
    - 6925233 Hz +- 69 Hz
