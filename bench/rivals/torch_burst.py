"""The layers and solver of the preset small-denoise-color, in PyTorch, for timing."""
import torch
import torch.nn.functional as F
from torch import nn


def conv(inputs, outputs, size=3, bias=True):
    return nn.Conv2d(inputs, outputs, size, padding=size // 2, bias=bias)


class SmallDenoiser(nn.Module):
    def __init__(self):
        super().__init__()
        self.encoder = nn.Sequential(conv(6, 12), nn.ReLU(), conv(12, 12), nn.ReLU())
        self.projection, self.offset, self.noise = conv(12, 4, 1), conv(2, 4), conv(3, 2)
        self.weights = nn.Sequential(conv(14, 8), nn.ReLU(), conv(8, 12))
        self.start, self.formation = conv(12, 8, bias=False), conv(8, 12, bias=False)
        self.decoder_in, self.decoder_out = conv(8, 32), conv(32, 3, 1)
        self.blocks = nn.ModuleList(nn.Sequential(conv(32, 32), nn.ReLU(), conv(32, 32)) for _ in range(5))

    def forward(self, frames, flow, noise):
        bursts, count, _, height, width = frames.shape
        frames, flow, noise = (x.flatten(0, 1) for x in (frames, flow, noise))
        x, y = torch.arange(width) + flow[:, 0], torch.arange(height)[:, None] + flow[:, 1]
        grid = torch.stack([(2 * x + 1) / width - 1, (2 * y + 1) / height - 1], -1)
        corners = []
        for right, below in ((0, 0), (1, 0), (0, 1), (1, 1)):
            u, v = x.floor() + right, y.floor() + below
            inside = (u >= 0) & (u < width) & (v >= 0) & (v < height)
            share = (1 - (x - u).abs()) * (1 - (y - v).abs()) * inside
            corners.append((((v * width + u) * inside).long().flatten(1)[:, None], share.flatten(1)[:, None]))

        def warp(z):
            return F.grid_sample(z.repeat_interleave(count, 0), grid, align_corners=False)

        def scatter(values):
            flat = values.flatten(2)
            total = torch.zeros_like(flat)
            for index, share in corners:
                total = total.scatter_add(2, index.expand_as(flat), flat * share)
            return total.view(bursts, count, -1, height, width).sum(1)

        features = self.encoder(torch.cat([frames, noise], 1))
        projected = F.relu(self.projection(features))
        evidence = [projected, projected - warp(projected[::count]), F.relu(self.offset(flow % 1)),
            F.relu(self.noise(noise))]
        squared = self.weights(torch.cat(evidence, 1)).square()
        z = self.start(features[::count])
        residuals = squared * (self.formation(warp(z)) - features)
        for _ in range(3):
            gradient = scatter(F.conv_transpose2d(residuals, self.formation.weight, padding=1))
            change = self.formation(warp(gradient))
            weighted = squared * change
            curvature = (weighted * change).reshape(bursts, -1).sum(1).clamp(min=1e-8)
            length = (gradient.square().sum((1, 2, 3)) / curvature).view(-1, 1, 1, 1)
            z = z - length * gradient
            residuals = residuals - length.repeat_interleave(count, 0) * weighted
        hidden = F.relu(self.decoder_in(z))
        for block in self.blocks:
            hidden = F.relu(hidden + block(hidden))
        return self.decoder_out(hidden)
