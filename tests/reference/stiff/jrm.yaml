# A ring modulator.
elements:
  - J1 a b EJ=500GHz C=30fF flux=0.3
  - J2 b c EJ=500GHz C=30fF
  - J3 c d EJ=500GHz C=30fF
  - J4 d a EJ=500GHz C=30fF
  - CA a c 3000fF
  - CB b d 1500fF
expect:
  levels:
    - 4.752274666 GHz +- 10 kHz
    - 6.688073835 GHz +- 10 kHz
    - 9.502924596 GHz +- 10 kHz
    - 11.433397240 GHz +- 10 kHz
    - 13.372941271 GHz +- 10 kHz
    - 14.251948845 GHz +- 10 kHz
    - 16.177076510 GHz +- 10 kHz
    - 18.111301186 GHz +- 10 kHz
    - 18.999346466 GHz +- 10 kHz
