# Every type of element and every part of the format, as input for the tests and the fuzzer.
version: 1
name: every element
max_frequency: 30 GHz
params:
  EJ: 15 GHz
  Cg: 5 fF
  Lr: {1 / ((2*pi*7GHz)^2 * 80*Cg)}
  bias: 0.25
subcircuits:
  cell:
    ports: [in, out]
    params: {Cc: {2*Cg}, scale: 1}
    elements:
      - Cc in mid Cc
      - J1 mid out EJ={scale*EJ} C=2fF
      - L1 mid 0 10nH
      - L2 out 0 10nH
      - K1 L1 L2 0.1
elements:
  - J1 q 0 EJ={EJ} C=75fF EJ2=-0.1GHz flux={-bias} ng=0.1
  - J2 q 0 Ic=20 nA EC=10GHz
  - Cg q r {Cg}
  - Cr r 0 {max(80*Cg, 1fF)}
  - &coil {name: Lr, type: inductor, nodes: [r, 0], L: {Lr}}
  - {<<: *coil, name: Ls, nodes: [s, gnd]}
  - K1 Lr Ls M=5pH
  - P1 s t ES=5GHz L=200nH
  - G1 t 0 u 0 50Ω
  - X1 u v cell Cc=4fF
  - {name: X2, type: instance, nodes: [v, w], subcircuit: cell, params: {scale: 0.5}}
  - {name: circ, type: circulator, R: 50, ports: [[u, 0], [v, 0], [w, 0]]}
  - {name: mix, type: scattering, R: 50 ohm, ports: [[a, 0], [b, 0]], S: [[0, -1], [1, 0]]}
  - {name: T1, type: transformer, left: [[a, 0]], right: [[w, 0]], turns: 2}
  - R1 c 0 50 temperature=50mK
  - Tcpw c d length=4mm width=10um gap=6um eps_r=11.45 Lk=0.1nH/mm Q=1e5
  - {name: cable, type: line, ports: [[d, 0], [c, b]], Z0: 50, F: 5 GHz}
  - name: box
    type: admittance
    ports: [[a, 0], [b, 0]]
    at_infinity: [[5fF, 0], [0, Cg]]
    at_zero: [[{1/Lr}, 0], [0, 0]]
    constant: [[0, 0.01], [-0.01, 0]]
    pole_loss: [1e-5]
    poles:
      - {frequency: 5 GHz, A: [[2e9, 1e9], [1e9, 1e9]], B: [[0, 1e18], [-1e18, 0]]}
  - {name: Z1, type: impedance, ports: [[b, c]], at_infinity: 2 nH}
  - {name: pads, type: capacitance_matrix, nodes: [a, b], unit: fF, matrix: [[80, -5], [-5, 90]]}
  - {name: chip, type: capacitance_matrix, file: pads.txt, nodes: {plane: 0, top: q}}
expect:
  rtol: 1e-4
  sectors: {oscillators: 2, free: 0}
  frequencies: [5.39 GHz +- 20 MHz, 7.2257 GHz +- 0.1%]
  cross_kerr:
    - [0, 1, -1.4 MHz]
