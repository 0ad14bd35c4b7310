"""Compares what fieldcast made of scan.py's files with the truth."""
import json
from pathlib import Path

import numpy as np

truth = np.load('targets/1.npy')
for path in ('rendered.npy', 'served.npy'):
    np.testing.assert_allclose(np.load(path).squeeze(), truth, atol=1, err_msg=path)

results = json.loads(Path('invert.out').read_text())['results']
found = [[result['params'][name] for name in 'ab'] for result in results]
np.testing.assert_allclose(found, [[0.5, -0.25], [-0.3, 0.7]], atol=0.02)
