# Each way to give coupled lines, and loss tangents.
params: {run: 300 um, w: 12 um}
subcircuits:
  hanger:
    ports: [left, right]
    elements:
      - {name: Tk, type: coupled_lines, lines: [[left, right], [s, 0]], Z_even: 54, Z_odd: 46, F: 60 GHz}
      - Tr s open Z0=50 TD=30ps tan_delta=1e-6
elements:
  - Rin in 0 50
  - name: Tc
    type: coupled_lines
    lines: [[in, m], [a, 0]]
    length: "{run}"
    width: [15 um, w]
    gap: 10 um
    ground: 5 um
    eps_r: 11.9
    tan_delta: 2e-6
  - Ta a top length=4mm width=12um gap=10um eps_r=11.9
  - {name: Tz, type: coupled_lines, lines: [[m, n], [b, c]], Z_even: 52, Z_odd: 48, TD: 3 ps, Q: 1e5}
  - name: Tm
    type: coupled_lines
    lines: [[n, o], [c, 0], [d, 0]]
    length: 0.5 mm
    eps_eff: 6.45
    C:
      - [170 pF/m, -12 pF/m, -1.5 pF/m]
      - [-12 pF/m, 165 pF/m, -10 pF/m]
      - [-1.5 pF/m, -10 pF/m, 0.16 fF/um]
  - C1 b 0 900fF tan_delta=1e-6
  - {name: pad, type: capacitance_matrix, nodes: [d], matrix: [[2 pF]], tan_delta: 1e-5}
  - X1 o out hanger
  - Rout out 0 50
