"""Qubits with exact levels, put into the linear network around them, with its lines and loss.

docs/method.md derives the method. Its units are those of `modes/damped/ports.py`.
"""
