# A whole chip: two SQUID transmons with flux and drive lines, Purcell filters and a feedline.
#
# Each qubit has a quarter-wave resonator, and a quarter-wave filter at nearly its frequency.
# Try cqz quantities, cqz coherence and cqz response 6.7GHz:7.1GHz:201 --state ground --state X1:1.
noise: {temperature: 20 mK, Q_cap: 3e6, A_flux: 2e-6}
subcircuits:
  qubit:
    ports: [pad, tap]
    params: {EJ: 15 GHz, C: 80 fF, Cg: 7 fF, resonator: 36 ps, filter: 35 ps, flux: 0}
    elements:
      - Cq pad 0 {C}
      - J1 pad 0 EJ={0.6 * EJ} C=2fF
      - J2 pad arm EJ={0.4 * EJ} C=2fF
      - Lloop arm 0 12pH flux={flux}
      # The flux line, and the drive line.
      - Lz z 0 120pH
      - Kz Lloop Lz 0.05
      - Rz z 0 50
      - Cxy pad xy 0.05fF
      - Rxy xy 0 50
      # The readout.
      - Cg pad r {Cg}
      - Tres r 0 Z0=50 TD={resonator}
      - Cj r p 1.3fF
      - Tfil p 0 Z0=50 TD={filter}
      - Ck p tap 38fF
elements:
  - X1 a tap1 qubit EJ=15.29GHz C=81.9fF Cg=7.24fF resonator=36.276ps filter=34.72ps
  - X2 b tap2 qubit EJ=16.01GHz C=81.9fF Cg=7.04fF resonator=35.391ps filter=33.82ps
  - Cab a b 0.1fF
  - Rin in 0 50
  - Tin in tap1 Z0=50 TD=15ps
  - Tmid tap1 tap2 Z0=50 TD=12ps
  - Tout tap2 out Z0=50 TD=15ps
  - Rout out 0 50
expect:
  quantities:
    f01(X1): 4.8 GHz +- 10 MHz
    f01(X2): 4.92 GHz +- 10 MHz
    anharmonicity(X1): -230 MHz +- 5 MHz
    anharmonicity(X2): -230 MHz +- 5 MHz
    f01(X1.Tres): 6.83 GHz +- 2 MHz
    f01(X2.Tres): 7 GHz +- 2 MHz
    chi(X1, X1.Tres): -1.1 MHz +- 5%
    chi(X2, X2.Tres): -1.1 MHz +- 5%
    T1(X1): "> 50 us"
    T1(X2): "> 50 us"
