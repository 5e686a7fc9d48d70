# Its baseline was saved in the format cqz.baseline/1, which every release must read. Never renew it.
elements:
  - J1 a 0 EJ=15GHz EC=250MHz
  - J2 b 0 EJ=15GHz EC=250MHz
  - C1 r 0 100fF
  - L1 r 0 10nH
