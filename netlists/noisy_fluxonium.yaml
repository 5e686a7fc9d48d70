# A fluxonium with its noise, away from the sweet spot.
#
# cqz coherence gives the budget, and cqz sweep flux=0:0.5:51 -q "T2(J1)" the curve. The times
# are from scqubits 4.3.1, with the factor EJ that its critical-current rate lacks.
params:
  flux: 0.3
elements:
  - J1 q 0 EJ=4GHz EC=1GHz
  - L1 q 0 EL=1GHz flux={flux}
noise:
  temperature: 15 mK
  Q_cap: 1e6
  Q_cap_exponent: 0.7
  Q_ind: 5e8
  x_qp: 3e-6
  gap: 340 ueV
  A_flux: 1e-6
  A_cc: 1e-7
expect:
  quantities:
    f01(J1): 4.518084 GHz +- 2 kHz
    T1(J1): 7.9585 us +- 0.01%
    T2(J1): 2.6804 us +- 0.01%
