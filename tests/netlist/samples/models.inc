* Junctions with a second harmonic
.model jq jj(rtype=0, vg=0.36mV, cap=2fF, icrit=ic0, cpr={1, -0.02})
