# A transmon read out through a Purcell filter, which passes the resonator and stops the qubit.
#
# cqz coherence gives the qubit's decay into the line, and cqz response 6.9GHz:7.5GHz:601 the
# reflection. The modes agree with QuCAT 1.0.3.
elements:
  - J1 q 0 EJ=15GHz C=75fF
  - Cg q r 5fF
  - Cr r 0 400fF
  - Lr r 0 1.2nH
  - Cf r f 3fF
  - Cp f 0 350fF
  - Lp f 0 1.1nH
  - Ck f out 90fF
  - Rout out 0 50
expect:
  frequencies: [5.3876641 GHz, 7.1978343 GHz, 7.2337332 GHz]
  linewidths: [15.97733 Hz, 8.550851 MHz, 284.2372 MHz]
