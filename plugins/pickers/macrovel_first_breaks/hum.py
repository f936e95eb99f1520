"""Subtracting the hum of the mains, which a notch filter would smear over the onset."""

import numpy as np

_MAINS = (50.0, 60.0)
# A sinusoid is hum if it makes up this share of the energy in a trace's quiet parts.
_LEAST_SHARE = 0.4
# The quiet parts are found in blocks of this many cycles, of which there must be a few.
_CYCLES, _FEWEST_BLOCKS = 2, 4


def without_hum(values: np.ndarray, dt: float) -> np.ndarray:
    """Return ``values[trace, sample]`` less a steady sinusoid, fitted where they are quiet."""
    for frequency in _MAINS:
        length = round(_CYCLES / frequency / dt)
        if length < 3 * _CYCLES or (count := values.shape[1] // length) < _FEWEST_BLOCKS:
            continue
        phase = 2 * np.pi * frequency * dt * np.arange(values.shape[1])
        waves = np.array([np.cos(phase), np.sin(phase)])
        basis = waves[:, : count * length].reshape(2, count, length).transpose(1, 2, 0)
        blocks = values[:, : count * length].reshape(-1, count, length).transpose(1, 0, 2)
        blocks = blocks - blocks.mean(axis=2, keepdims=True)
        energy = np.einsum("bts,bts->bt", blocks, blocks) + np.finfo(float).tiny
        weights = (energy.min(axis=0) / energy) ** 2
        normal = np.einsum("bt,bij->tij", weights, basis.transpose(0, 2, 1) @ basis)
        projection = np.einsum("bt,bti->ti", weights, blocks @ basis)
        amplitude = np.linalg.solve(normal, projection[..., None])[..., 0]
        share = np.sum(amplitude * projection, axis=1) / np.sum(weights * energy, axis=0)
        # One block cannot tell hum from a wave of the same frequency.
        steady = (share > _LEAST_SHARE) & (weights.sum(axis=0) > 1.5)
        values = values - (amplitude * steady[:, None]) @ waves
    return values
