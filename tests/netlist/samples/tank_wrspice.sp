A pi junction beside a tank
.global bus
.model jpi jj(icrit=0.1m, pijj=1, level=1)
.subckt tank a b
C1 a b 1p Rser=0.1 Lser=2p m=2
L1 a bus {sqrt(4)*1n} Cpar=3f
Vm b 0 dc 0
.ends
B1 1 0 ph jpi ics=50u ic=0,0 lser=1p
X1 1 2 tank
L2 2 1 2n2
C2 bus 0 10p $ decoupling
.control
run
.endc
