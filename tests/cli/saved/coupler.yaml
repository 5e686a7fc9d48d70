noise: {Q_cap: 3e6, A_flux: 1e-6}
elements:
  - J1 q1 0 EJ=13GHz C=75fF
  - J2 q2 0 EJ=14GHz C=75fF
  - Ja c 0 EJ=15GHz C=70fF
  - Jb c 0 EJ=15GHz flux=0.1
  - C1c q1 c 4fF
  - C2c q2 c 4fF
  - C12 q1 q2 0.15fF
