# Two transmons joined by a nonreciprocal admittance, given by its one pole.
#
# This is the paper's two-port with 30 nH inductors and a 500 ohm gyrator: w = R / L,
# A = [[2, 1], [1, 1]] / L and B = [[0, 1], [-1, 0]] w / L.
elements:
  - Ja a 0 EJ=14GHz C=70fF
  - Jb b 0 EJ=17GHz C=70fF
  - Cca a pa 6fF
  - Ccb b pb 6fF
  - name: box
    type: admittance
    ports: [[pa, 0], [pb, 0]]
    poles:
      - frequency: 1.6666666666666666e10 rad/s
        A: [[6.6666666666666667e7, 3.3333333333333333e7], [3.3333333333333333e7, 3.3333333333333333e7]]
        B: [[0, 5.5555555555555556e17], [-5.5555555555555556e17, 0]]
expect:
  frequencies: [5.244915537 GHz, 5.68308686 GHz, 7.953601242 GHz, 20.27198797 GHz]
  anharmonicities: [-188.9428162 MHz, -155.8884015 MHz, -11.1386793 MHz, -0.1033868338 MHz]
  levels: [4.9947012 GHz +- 10 kHz, 5.4432341 GHz +- 10 kHz, 7.8897677 GHz +- 10 kHz]
