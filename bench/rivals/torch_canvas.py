"""The default canvas in PyTorch, with a model's own weights: torch_canvas.py MODEL SIDE RENDERING.npy X0 Y0.

Prints the median milliseconds at the fastest of several tile sizes, and the largest difference from RENDERING.
"""
import json
import statistics
import sys
import time

import numpy as np
import onnx
import torch
import torch.nn.functional as F

model, side = onnx.load(sys.argv[1]), int(sys.argv[2])
origin = torch.tensor([float(value) for value in sys.argv[4:6]])
w = {t.name: torch.from_numpy(onnx.numpy_helper.to_array(t).copy()) for t in model.graph.initializer}
recipe = json.loads(next(p.value for p in model.metadata_props if p.key == "fieldcast"))["recipe"]
latent, (low, high) = torch.tensor([recipe["view"]["latent"]]), recipe["levels"]


def dense(name, x):
    return torch.addmm(w[f"{name}_bias"], x, w[f"{name}_weight"])


def network(points):
    row, column = (points - origin.flip(0)).split(1, dim=1)
    radius = torch.sqrt(row * row + column * column)
    x = row @ w["x_weight"] * w["x_scale"] + F.softplus(column @ w["y_weight"])
    x = x + torch.tanh(radius @ w["radius_weight"])
    x = F.gelu(x + torch.sin(dense("latent", latent)))
    x = torch.sin(dense("hidden_2", torch.tanh(dense("hidden_1", F.softplus(dense("hidden_0", x))))))
    return ((torch.sigmoid(dense("output", x)) - low) * (255 / (high - low))).clamp(0, 255)


@torch.inference_mode()
def render(tile):
    axis = (2 * torch.arange(side) + 1) / side - 1
    return torch.cat([network(points) for points in torch.cartesian_prod(axis, axis).split(tile)])


def milliseconds(tile):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        render(tile)
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times)


times = {tile: milliseconds(tile) for tile in (4096, 16384, 65536, side * side)}
difference = np.abs(render(16384).numpy() - np.load(sys.argv[3]).reshape(-1, 3)).max()
print(json.dumps({"tiled": min(times.values()), "whole": times[side * side], "difference": float(difference)}))
