"""Median milliseconds of one Adam step of a sine network: torch_step.py WIDTH BATCH SECONDS."""
import math
import statistics
import sys
import time

import torch

width, batch, seconds = int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3])
layers = torch.nn.ModuleList(torch.nn.Linear(i, width) for i in (3, width, width, width))
head = torch.nn.Linear(width, 1)
for layer in layers:
    bound = math.sqrt(6 / layer.in_features)
    torch.nn.init.uniform_(layer.weight, -bound, bound)
optimiser = torch.optim.Adam([*layers.parameters(), *head.parameters()], 1e-4, fused=True)
coords, target = torch.rand(batch, 3) * 2 - 1, torch.rand(batch, 1)

times = []
end = time.perf_counter() + seconds
while time.perf_counter() < end:
    start = time.perf_counter()
    x = coords
    for layer in layers:
        x = torch.sin(layer(x))
    loss = torch.nn.functional.mse_loss(head(x), target)
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    loss.item()
    times.append(1000 * (time.perf_counter() - start))
print(statistics.median(times[3:]))
