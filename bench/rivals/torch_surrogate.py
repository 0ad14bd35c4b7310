"""The original's sine network in PyTorch, with our `siren` variant's sizes and rates.

Usage: torch_surrogate.py FOLDER SECONDS.

Trains on ebeam-octupole with a schedule fitted to SECONDS, and prints the PSNR on its test files.
"""
import math
import sys
import time

import numpy as np
import torch

folder, seconds = sys.argv[1], float(sys.argv[2])
WIDTH, IMAGES, PIXELS, RATE = 128, 32, 128, 4e-3
torch.manual_seed(0)


def read(prefix):
    images = torch.from_numpy(np.load(f"{folder}/{prefix}images.npy").astype("float32"))
    settings = np.loadtxt(f"{folder}/{prefix}params.csv", "float32", delimiter=",", skiprows=1)
    return images.flatten(1), torch.from_numpy(settings), images.shape[1:]


def layer(inputs, outputs, weight, bias=None):
    linear = torch.nn.Linear(inputs, outputs)
    torch.nn.init.uniform_(linear.weight, -weight, weight)
    if bias is not None:
        torch.nn.init.uniform_(linear.bias, -bias, bias)
    return linear


began = time.perf_counter()
(images, settings, shape), (test_images, test_settings, _) = read(""), read("test-")
low, span, mean, deviation = images.min(), images.max() - images.min(), settings.mean(0), settings.std(0)
images, settings, count = (images - low) / span, (settings - mean) / deviation, settings.shape[1]
coords = torch.cartesian_prod(*((2 * torch.arange(side) + 1) / side - 1 for side in shape))
sine, gentle = math.sqrt(6 / WIDTH), math.sqrt(3 / WIDTH)
position = [layer(2, WIDTH, 5, math.pi), layer(WIDTH, WIDTH, sine)]
control = [layer(count, WIDTH, 1 / math.sqrt(count), math.pi), layer(WIDTH, WIDTH, gentle)]
trunk = [layer(WIDTH, WIDTH, sine), layer(WIDTH, WIDTH, sine)]
merge, head = layer(WIDTH, WIDTH, gentle), layer(WIDTH, 1, 0.01 / math.sqrt(WIDTH), 0)


def through(layers, x):
    for linear in layers:
        x = torch.sin(linear(x))
    return x


def predict(points, rows):
    merged = through(position, points) @ merge.weight.T + merge(through(control, rows))[:, None]
    return 0.25 * head(through(trunk, torch.sin(merged)))[..., 0]


everything = torch.nn.ModuleList([*position, *control, *trunk, merge, head])
optimiser = torch.optim.Adam(everything.parameters(), RATE, (0.9, 0.99), 1e-12, fused=True)
while (progress := (time.perf_counter() - began) / seconds) < 1:
    optimiser.param_groups[0]["lr"] = RATE * min(0.01 + progress / 0.03, (1 + math.cos(math.pi * progress)) / 2)
    rows, pixels = torch.randint(len(images), (IMAGES,)), torch.randint(len(coords), (PIXELS,))
    loss = (predict(coords[pixels], settings[rows]) - images[rows[:, None], pixels]).square().mean()
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()

with torch.no_grad():
    predicted = torch.cat([predict(coords, rows) for rows in ((test_settings - mean) / deviation).split(4)])
    print(-10 * math.log10((predicted - (test_images - low) / span).square().mean()))
