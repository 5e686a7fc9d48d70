# A unimon: a junction in the middle of a line that is shorted at both ends.
#
# At half a flux quantum the junction nearly cancels the line's inductance. The line's highest
# modes leave f01 open by a megahertz, so ask for cqz quantities --tol 10MHz.
params:
  flux: 0.5
elements:
  - J1 a b EJ=19GHz C=1.4fF flux={flux}
  - T1 a 0 Z0=97 TD=33ps
  - T2 b 0 Z0=97 TD=33ps
expect:
  # The root of the admittance across the junction, and the even mode, 1 / (4 TD).
  frequencies: [4.0739469 GHz, 7.5757576 GHz]
