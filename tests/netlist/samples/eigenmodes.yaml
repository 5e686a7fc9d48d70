params: {LJ: 12 nH, bias: 0.1}
subcircuits:
  cell:
    params: {E: 9 GHz}
    elements:
      - name: pad
        type: eigenmodes
        frequencies: [5.5 GHz, 7.2 GHz]
        Q: [1e6, 4000]
        junctions:
          Ja: {EJ: "{E}", participations: [0.597, 0.0018], flux: "{bias}"}
          Jb: {EJ: 6 GHz, participations: [-0.398, -0.0012]}
elements:
  - name: chip
    type: eigenmodes
    file: ../eigenmodes/palace/eig.csv
    junctions:
      J1: {port: 2, LJ: "{LJ}"}
      J2: {port: 5, LJ: 10.5 nH, LJ_simulated: 11 nH, ng: 0.25}
  - X1 cell E=10GHz
drives:
  pump: {parameter: LJ, amplitude: 0.1 nH, frequency: 200 MHz}
