# Two transmons and an inductive coupler.
elements:
  - J1 a s EJ=19GHz C=2fF
  - Ca a 0 90fF
  - L1 s 0 200pH
  - J2 b t EJ=20.5GHz C=2fF
  - Cb b 0 90fF
  - L2 t 0 200pH
  - Jc s t LJ=1.3nH flux=0.3 C=5fF
expect:
  levels:
    - 5.247014926 GHz +- 10 kHz
    - 5.454964374 GHz +- 10 kHz
    - 10.273272574 GHz +- 10 kHz
    - 10.691104968 GHz +- 10 kHz
    - 10.701975619 GHz +- 10 kHz
    - 15.058956659 GHz +- 10 kHz
