"""Writes small checkpoints in the originals' layouts into a folder, and prints what their networks give.

test/fixtures/torch/ holds the first two of them.
"""
import json, os, sys, types
import torch

torch.manual_seed(0)
folder = sys.argv[1]


def save(value, name, zipped=True):
    torch.save(value, os.path.join(folder, name), _use_new_zipfile_serialization=zipped)


def layer(name, inputs, outputs, bias=True):
    state = torch.nn.Linear(inputs, outputs, bias).state_dict()
    return {f'{name}.{key}': value * 0.3 for key, value in state.items()}


def apply(state, name, x):
    return torch.nn.functional.linear(x, state[f'{name}.weight'], state.get(f'{name}.bias'))


def mrnet(axes, channels, bias):
    state = layer('first_layer.linear', axes, 4, bias) | layer('middle_layers.0.linear', 4, 3)
    state |= layer('final_linear', 3, channels)
    return dict(omega_0=[5], hidden_omega_0=[20], model='S', stages=1, in_features=axes, out_features=channels,
                period=0, module0_state_dict=state)


def run_mrnet(saved, x):
    state = saved['module0_state_dict']
    first = torch.sin(5 * apply(state, 'first_layer.linear', x))
    return apply(state, 'final_linear', torch.sin(20 * apply(state, 'middle_layers.0.linear', first)))


def grid(low, high, *counts):
    """The last axis runs fastest, and the outer samples lie on the ends."""
    return torch.cartesian_prod(*[torch.linspace(low, high, count) for count in counts]).reshape(-1, len(counts))


image, line = mrnet(2, 3, True), mrnet(1, 1, False)
volume = layer('net.0.linear', 3, 4) | layer('net.1.linear', 4, 1)
save(image, 'mrnet.pth')
save(volume, 'meta-inr.pth', zipped=False)
save(line, 'line.pth')
save(volume | {'net.0.gain': torch.ones(1)}, 'extra.pth')
save(volume | {'net.1.linear.bias': torch.tensor([float('nan')])}, 'diverged.pth')
save(volume | {'net.1.linear.weight': torch.ones(1, 5)}, 'misshapen.pth')


class Command:
    def __reduce__(self):
        return os.mkdir, (os.path.join(folder, 'was-run'),)


settings = types.SimpleNamespace(weights=torch.ones(3).long())
settings.itself = settings
whole = torch.arange(12.).reshape(3, 4)
mixed = dict(settings=settings, command=Command(), part=whole.t()[1:], half=whole.half(),
             parameter=torch.nn.Parameter(whole[2].double()))
save(mixed, 'mixed.pth')
save(mixed, 'mixed-legacy.pth', zipped=False)

outputs = dict(
    image=run_mrnet(image, grid(0, 3, 4, 5).flip(1)),
    line=run_mrnet(line, grid(-1, 1, 7)),
    volume=apply(volume, 'net.1.linear', torch.sin(30 * apply(volume, 'net.0.linear', grid(-1, 1, 2, 3, 4)))),
)
print(json.dumps({name: values.flatten().tolist() for name, values in outputs.items()}))
