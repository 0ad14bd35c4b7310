"""Median milliseconds in PyTorch, eager and compiled: torch_speed.py JOB ARGUMENTS.

    step WIDTH ROWS         one Adam step of a sine network
    render WIDTH SIZE       that network on a grid such as 1024x1024, at its fastest tile size
    burst BATCH FRAMES SIDE one Adam step of small-denoise-color
"""
import json
import math
import statistics
import sys
import time

import torch

from torch_burst import SmallDenoiser

SECONDS = 3


def milliseconds(work, warm_up=3):
    for _ in range(warm_up):
        work()
    times, end = [], time.perf_counter() + SECONDS
    while time.perf_counter() < end:
        start = time.perf_counter()
        work()
        times.append(1000 * (time.perf_counter() - start))
    return statistics.median(times)


class SineNetwork(torch.nn.Module):
    def __init__(self, inputs, width):
        super().__init__()
        self.layers = torch.nn.ModuleList(torch.nn.Linear(i, width) for i in (inputs, width, width, width))
        self.head = torch.nn.Linear(width, 1)
        for layer in self.layers:
            bound = math.sqrt(6 / layer.in_features)
            torch.nn.init.uniform_(layer.weight, -bound, bound)

    def forward(self, x):
        for layer in self.layers:
            x = torch.sin(layer(x))
        return self.head(x)


def time_steps(model, loss_of):
    optimiser = torch.optim.Adam(model.parameters(), 1e-4, fused=True)

    def step():
        loss = loss_of()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        loss.item()

    return milliseconds(step)


def step(prepare, width, rows):
    model = SineNetwork(3, int(width))
    coords, target = torch.rand(int(rows), 3) * 2 - 1, torch.rand(int(rows), 1)
    return time_steps(model, prepare(lambda: torch.nn.functional.mse_loss(model(coords), target)))


def burst(prepare, batch, frames, side):
    model = SmallDenoiser()
    images, noise, flow = (torch.rand(int(batch), int(frames), c, int(side), int(side)) for c in (3, 3, 2))
    return time_steps(model, prepare(lambda: (model(images, flow, noise) - images[:, 0]).abs().mean()))


@torch.no_grad()
def render(prepare, width, size):
    sides = [int(side) for side in size.split("x")]
    model = prepare(SineNetwork(len(sides), int(width)))
    # The coordinates are made beforehand, which flatters PyTorch.
    coords = torch.cartesian_prod(*((2 * torch.arange(side) + 1) / side - 1 for side in sides))

    def seconds(tile):
        model(coords[:tile])
        start = time.perf_counter()
        for points in coords[: 1 << 18].split(tile):
            model(points)
        return time.perf_counter() - start

    tile = min((2048, 8192, 32768), key=seconds)
    return milliseconds(lambda: torch.cat([model(points) for points in coords.split(tile)]), warm_up=0)


job = {"step": step, "render": render, "burst": burst}[sys.argv[1]]
modes = {"eager": lambda work: work, "compiled": lambda work: torch.compile(work, dynamic=False)}
print(json.dumps({mode: job(prepare, *sys.argv[2:]) for mode, prepare in modes.items()}))
