# An oscillator with no inductor: the gyrator makes C2 look like one.
#
# omega = 1 / (R sqrt(C1 C2)).
elements:
  - C1 a 0 400fF
  - C2 b 0 900fF
  - G1 a 0 b 0 50
expect:
  sectors: {oscillators: 1, free: 0, nondynamical: 1}
  frequencies: [5.30516477 GHz]
