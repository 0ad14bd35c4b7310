"""A strong classical burst denoiser: the mean of frames warped by cubic splines, variance stabilisation, and BM3D.

Usage: classical_burst.py FOLDER COUNT READ SHOT. For each i below COUNT it reads i-frames.npy [F, C, H, W] and
i-flow.npy [F, 2, H, W], which points from the first frame into each, and writes i-image.npy [C, H, W].
BM3D is written here from Dabov, Foi, Katkovnik and Egiazarian (2007), with the DCT for every transform.
"""
import json
import sys

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dctn, idctn
from scipy.ndimage import map_coordinates, uniform_filter

PATCH, STEP, REACH = 8, 3, 16
THRESHOLD = 2.7
# The share of the mean's noise variance that BM3D is told, chosen on bsds500/train. Interpolation removes some.
KEPT = 0.8
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])
WINDOW = np.outer(np.kaiser(PATCH, 2), np.kaiser(PATCH, 2))


def aligned_mean(frames, flows):
    """The mean [C, H, W], and how many frames saw a pixel on average."""
    grid = np.indices(frames.shape[2:])
    last = np.array(frames.shape[2:])[:, None, None] - 1
    total, count = 0, 0
    for frame, flow in zip(frames, flows):
        at = grid + flow[::-1]
        seen = ((at >= -0.5) & (at <= last + 0.5)).all(0)
        total = total + seen * np.stack([map_coordinates(plane, at, order=3, mode="nearest") for plane in frame])
        count = count + seen
    return total / count, count.mean()


def matches(guide, most, limit):
    """The corners [2, N, K] of the patches most like each of N, and how many (a power of two) are within `limit`."""
    last = np.array(guide.shape) - PATCH
    y, x = (a.ravel() for a in np.meshgrid(*(np.unique([*range(0, n, STEP), n]) for n in last), indexing="ij"))
    shifts = np.indices((2 * REACH + 1,) * 2).reshape(2, -1) - REACH
    padded = np.pad(guide, REACH, constant_values=1e3)
    views = sliding_window_view(padded, guide.shape)
    distances = np.stack(
        [uniform_filter((views[v, u] - guide) ** 2, PATCH)[y + PATCH // 2, x + PATCH // 2]
            for v, u in shifts.T + REACH], 1
    )
    distances[:, shifts.shape[1] // 2] = -1
    best = np.argsort(distances)[:, :most]
    near = (np.take_along_axis(distances, best, 1) < limit).sum(1)
    return np.stack([y, x])[:, :, None] + shifts[:, best], 2 ** np.log2(near).astype(int)


def collaborate(noisy, pilot=None):
    """One stage of BM3D on [C, H, W] with noise 1: hard thresholds or, given an earlier estimate, Wiener's factors."""
    corners, sizes = matches(noisy[0], 16, 6) if pilot is None else matches(pilot[0], 32, 2)
    total, weights = np.zeros((2, *noisy.shape))
    axes = (2, 3, 4)
    for size in np.unique(sizes):
        y, x = corners[:, sizes == size, :size]
        patches_of = lambda image: sliding_window_view(image, (PATCH, PATCH), (1, 2))[:, y, x]
        spectrum = lambda image: dctn(patches_of(image), axes=axes, norm="ortho")
        group = spectrum(noisy)  # [C, N, K, 8, 8]
        factors = np.abs(group) > THRESHOLD if pilot is None else 1 - 1 / (spectrum(pilot) ** 2 + 1)
        weight = WINDOW / np.maximum(1, (factors**2).sum(axes, keepdims=True))
        patches = idctn(group * factors, axes=axes, norm="ortho")
        rows, columns = np.indices((PATCH, PATCH))
        at = ((y[..., None, None] + rows) * noisy.shape[2] + x[..., None, None] + columns).ravel()
        for c in range(len(noisy)):
            shares = np.broadcast_to(weight[c], patches[c].shape)
            for into, values in (total, patches[c] * weight[c]), (weights, shares):
                into[c] += np.bincount(at, values.ravel(), noisy[c].size).reshape(noisy[c].shape)
    return total / weights


def denoise(mean, read, shot):
    """The generalised Anscombe transform makes the noise 1 everywhere. Below zero it goes on straight."""
    stable = np.where(mean > 0, 2 * mean / (np.sqrt(read**2 + shot * np.maximum(mean, 0)) + read), mean / read)
    mix = OPPONENT if len(mean) == 3 else np.eye(1)
    noisy = np.tensordot(mix, stable, 1)
    clean = np.tensordot(mix.T, collaborate(noisy, collaborate(noisy)), 1)
    return read * clean + shot * np.maximum(clean, 0) ** 2 / 4


folder, count, read, shot = sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4])
for i in range(count):
    mean, views = aligned_mean(np.load(f"{folder}/{i}-frames.npy"), np.load(f"{folder}/{i}-flow.npy"))
    image = denoise(mean, read * np.sqrt(KEPT / views), shot * KEPT / views)
    np.save(f"{folder}/{i}-image.npy", np.ascontiguousarray(image, np.float32))
print(json.dumps(count))
