"""S parameters at real reference impedances, and what they show of their own quality."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.errors import InputError

#: The reference for data that has no constant, real one of its own, in ohms.
USUAL_REFERENCE = 50.0
#: The interpolating sweeps of field solvers show this much gain, however many digits they print.
SOLVER_GAIN = 3e-4
#: Noise of size sigma in each number gives a gain of up to about this times sqrt(ports) sigma.
NOISE_PEAK = 7.0
#: No rounding or noise excuses more gain than this.
LARGEST_GAIN = 0.02
#: Noise is what a polynomial through this many neighbours on each side misses.
NEIGHBOURS = 3
#: Less loss or asymmetry than this is the rounding of a double, amplified by a narrow resonance.
NOTHING = 1e-11
#: Ends the remedy of each fault that a network analyser's raw trace would have.
FOR_TRACES = "For the frequencies and Qs of a measured trace, use cqz resonances."


@dataclass(frozen=True, eq=False)
class NetworkData:
    """`S[k]` is at `frequencies[k]`, which ascend. `rounding` is that of the printed digits."""

    frequencies: Real
    S: Complex
    references: Real
    rounding: float = 0.0
    #: Whether the file states no `references`, so that they are only the usual ones.
    is_assumed: bool = False

    @property
    def ports(self) -> int:
        return len(self.references)

    def within(self, low: float, high: float) -> "NetworkData":
        kept = (self.frequencies >= low) & (self.frequencies <= high)
        return replace(self, frequencies=self.frequencies[kept], S=self.S[kept])

    @cached_property
    def noise(self) -> float:
        """The standard deviation of each real and imaginary part, as far as it is rough."""
        f, count = self.frequencies, len(self.frequencies) - 2 * NEIGHBOURS
        if count < 4 * NEIGHBOURS:
            return 0.0
        windows = np.arange(count)[:, None] + np.arange(2 * NEIGHBOURS + 1)
        x = (f[windows] - f[windows[:, :1]]) / np.ptp(f[windows], axis=1, keepdims=True)
        # The weights of a divided difference, which is zero for the polynomial.
        weights = 1 / (x[:, :, None] - x[:, None] + np.eye(x.shape[1])).prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        missed = sum(
            w[:, None, None] * self.S[k] for w, k in zip(weights.T, windows.T, strict=True)
        )
        return float(np.sqrt(np.median(np.mean(np.abs(missed) ** 2, axis=(1, 2))) / 2))

    @cached_property
    def _singular_values(self) -> Real:
        return np.asarray(np.linalg.svd(self.S, compute_uv=False))

    @property
    def gain(self) -> float:
        """The most by which a wave comes out larger than it went in: a floor on the error."""
        return max(float(self._singular_values.max()) - 1, 0.0)

    @property
    def is_lossy(self) -> bool:
        losses = 1 - self._singular_values
        floor = max(NOTHING, self.ports * self.rounding)
        return bool(losses.max() > 5 * self.gain + floor or losses.mean() > losses.std() + floor)

    @property
    def is_reciprocal(self) -> bool:
        asymmetry = np.abs(self.S - self.S.transpose(0, 2, 1))
        rough = NOISE_PEAK * 1.5 * self.noise + 2 * self.rounding + NOTHING
        return bool(asymmetry.max() <= rough and asymmetry.mean() <= 2 * self.noise + rough / 10)

    def refuse_gain(self) -> None:
        excused = self.ports * self.rounding + NOISE_PEAK * self.ports**0.5 * self.noise
        if self.gain > (allowed := min(max(SOLVER_GAIN, excused), LARGEST_GAIN)):
            worst = self.frequencies[self._singular_values[:, 0].argmax()]
            raise InputError(
                "not-passive",
                f"the data is not passive: at {worst:.6g} Hz it has a gain of {1 + self.gain:.5g} "
                f"in amplitude, where its rounding and noise would explain {1 + allowed:.5g}.",
                "Calibrate the data or refine the simulation, or leave that part out with band. "
                + FOR_TRACES,
            )


def from_waves(
    frequencies: Real, S: Array, references: Array, rounding: float, waves: str = "traveling"
) -> NetworkData:
    """`references` has a row for each frequency. Where an impedance Z = R + j X is complex, it
    matters which `waves` a and b are meant in b = S a:

        traveling   v = (a + b) sqrt(Z)           i = (a - b) / sqrt(Z)
        pseudo      v = (a + b) |Z| / sqrt(R)     i = (a - b) |Z| / (Z sqrt(R))
        power       v = (Z* a + Z b) / sqrt(R)    i = (a - b) / sqrt(R)
    """
    if not references.imag.any() and (references == references[0]).all():
        return NetworkData(frequencies, S + 0j, references[0].real, rounding)
    Z, one = references[:, :, None] + 0j, np.eye(S.shape[1])
    v: Array
    i: Array
    if waves == "power":
        v, i = (Z.conj() * one + Z * S) / np.sqrt(Z.real), (one - S) / np.sqrt(Z.real)
    else:
        scale = np.abs(Z) / np.sqrt(Z.real) if waves == "pseudo" else np.sqrt(Z)
        v, i = scale * (one + S), scale / Z * (one - S)
    ratios = np.abs(references) / USUAL_REFERENCE
    magnified = rounding * float(np.maximum(ratios, 1 / ratios).max())
    return from_voltages(frequencies, v, i, magnified)


def from_voltages(frequencies: Real, v: Array, i: Array, rounding: float) -> NetworkData:
    """Each column of v goes with that of i. Unlike Y or Z, these exist for any network."""
    incoming, outgoing = (np.swapaxes(v + sign * USUAL_REFERENCE * i, 1, 2) for sign in (1, -1))
    try:
        S = np.swapaxes(np.linalg.solve(incoming, outgoing), 1, 2)
    except np.linalg.LinAlgError:
        S = np.full(incoming.shape, np.nan)
    if not np.isfinite(S).all():
        cause = "the data is not passive: it would oscillate on 50 ohm."
        raise InputError("not-passive", cause, "Check its signs, and the kind of its parameters.")
    return NetworkData(frequencies, S + 0j, np.full(S.shape[1], USUAL_REFERENCE), rounding)
