# The paper's nonreciprocal two-port between two junctions, with every value 1.
#
# A gyrator and two inductors sit behind a Belevitch transformer. The paper prints these four
# frequencies in rad/s (try --unit rad/s), and 0.792287 and 2.52434 with --open-junctions.
name: black_box
elements:
  - Ja a 0 LJ=1 C=1
  - Jb b 0 LJ=1 C=1
  - Cca a pa 1
  - Ccb b pb 1
  - name: T1
    type: transformer
    left: [[x1, 0], [x2, 0]]
    right: [[pa, 0], [pb, 0]]
    turns: [[1, 1], [0, 1]]
  - L1 x1 g1 1
  - L2 x2 g2 1
  - G1 g1 0 g2 0 1
expect:
  sectors: {oscillators: 4, free: 0, nondynamical: 2}
  frequencies: [0.4347614315 rad/s, 0.7302899591 rad/s, 1.205687972 rad/s, 2.612274026 rad/s]
