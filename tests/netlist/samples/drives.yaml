name: every kind of drive
params: {flux: 0.2, P: -30 dBm, depth: 0.02}
subcircuits:
  qubit:
    ports: [q]
    params: {bias: 0.1}
    elements:
      - J1 q 0 EJ=12GHz C=80fF
      - J2 q 0 EJ=6GHz flux={bias + flux}
      - Cxy q d 0.1fF
      - Rxy d 0 50
elements:
  - X1 a qubit
  - X2 b qubit bias=0.3
  - J1 c 0 EJ=15GHz C=70fF
  - Cc a b 1fF
  - Cg b c 1fF
drives:
  xy: {port: X1.Rxy, power: -90 dBm, frequency: 5 GHz}  # the first qubit's line
  weak: {port: x2.rxy, power: "{P - 70 dB}"}
  strong: {port: X2.Rxy, power: 2.5 pW}
  pump: {parameter: flux, amplitude: {depth}, frequency: 190 MHz}
  local:
    parameter: X2.bias
    amplitude: 0.01
  push: {parameter: J1, amplitude: 0.1 GHz}
  shake: {parameter: Cc, amplitude: 0.05 fF}
  test: {charge: X1.J1, amplitude: 50 MHz, frequency: 9.6 GHz}
