"""Whole chips: states of up to two quanta, in an effective Hamiltonian that conserves their number.

A site is one transmon or resonator, and a bond is two coupled sites. Energies are E / h in hertz.
"""
