# A transmon with an asymmetric SQUID, tunable through its resonator.
#
# The SQUID acts as one junction with EJ = |EJa + EJb exp(2 pi i flux)|, which gives these
# frequencies. Try: cqz sweep squid_transmon.yaml flux=0:0.5:101
params:
  flux: 0.35
elements:
  - Ja q 0 EJ=16GHz
  - Jb q 0 EJ=12GHz flux={flux}
  - Cq q 0 75fF
  - Cg q r 5fF
  - Cr r 0 400fF
  - Lr r 0 1.5nH
expect:
  sectors: {oscillators: 2, free: 0, nondynamical: 1}
  frequencies: [5.053834810 GHz, 6.463672622 GHz]
