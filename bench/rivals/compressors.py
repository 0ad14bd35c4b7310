"""SPERR and SZ3, from imagecodecs, on one volume of float32 values.

    compressors.py FILE XxYxZ bytes N...    the PSNR of each at files of N bytes
    compressors.py FILE XxYxZ bound E       the bytes of each with no voxel off by more than E
"""
import json
import sys

import imagecodecs
import numpy as np

path, size, mode, *targets = sys.argv[1:]
volume = np.fromfile(path, "<f4").reshape([int(side) for side in size.split("x")][::-1])
peak = float(volume.max() - volume.min())


def psnr(decoded):
    return 10 * np.log10(peak**2 / np.mean((decoded.astype(float) - volume) ** 2))


def sz3(bound):
    return imagecodecs.sz3_encode(volume, mode="abs", abs=bound)


def sz3_at(length):
    """SZ3 takes only a bound, so the finest that fits is searched for."""
    fine, coarse = peak * 1e-8, peak
    for _ in range(14):
        middle = (fine * coarse) ** 0.5
        fine, coarse = (fine, middle) if len(sz3(middle)) <= length else (middle, coarse)
    return psnr(imagecodecs.sz3_decode(sz3(coarse), shape=volume.shape, dtype=volume.dtype))


def sperr_at(length):
    return psnr(imagecodecs.sperr_decode(imagecodecs.sperr_encode(volume, 8 * length / volume.size, "bpp")))


if mode == "bytes":
    results = [{"sperr": sperr_at(float(length)), "sz3": sz3_at(float(length))} for length in targets]
else:
    bound = float(targets[0])
    results = [{"sperr": len(imagecodecs.sperr_encode(volume, bound, "pwe")), "sz3": len(sz3(bound))}]
print(json.dumps(results))
