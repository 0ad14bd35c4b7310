"""A spot that moves with two settings, as a detector saves it: parts in one folder, and a virtual dataset over them."""
from pathlib import Path

import h5py
import numpy as np

y, x = np.meshgrid(np.linspace(-1, 1, 12), np.linspace(-1, 1, 20), indexing='ij')


def spot(a, b):
    return (100 * np.exp(-((x - 0.4 * a) ** 2 + (y - 0.3 * b) ** 2) / 0.2)).astype('f4')


settings = [(a, b) for a in np.linspace(-1, 1, 8) for b in np.linspace(-1, 1, 6)]
images = np.array([spot(*row) for row in settings])
folder = Path('run 1')
folder.mkdir()
layout = h5py.VirtualLayout(images.shape, images.dtype)
for start in (0, 24):
    part = images[start : start + 24]
    with h5py.File(folder / f'part{start}.h5', 'w') as file:
        file.create_dataset('data', data=part, compression='gzip')
    layout[start : start + 24] = h5py.VirtualSource(f'part{start}.h5', 'data', part.shape)
with h5py.File(folder / 'master.h5', 'w') as file:
    file.create_virtual_dataset('data', layout)
np.savetxt(folder / 'settings.csv', settings, delimiter=',', newline='\r\n', header='a,b', comments='')

Path('targets').mkdir()
np.save('targets/1.npy', spot(0.5, -0.25))
np.save('targets/2.npy', spot(-0.3, 0.7))
