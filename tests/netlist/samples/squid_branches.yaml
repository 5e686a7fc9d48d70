# A scqubits file: a SQUID with a second harmonic, and a coupled resonator.
branches:
- [JJ, 1, 0, EJ = 12, ECJ = 20]
- ["JJ2", 0, 1, EJ, 0.1, 1e15]
- [C, 1, 0, 70fF, tan_delta=1e-6]
- [L, 1, 2, EL=0.8, Q_ind=5e8]
- [ML, 3, 4, 100pH]
- [L, 2, 0, 20nH]
- [C, 2, 0, 300MHz]
