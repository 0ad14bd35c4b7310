"""Inverse search with SciPy or pycma on the same model.

Usage: inverse_search.py scipy|scipy-batched|cma MODEL TARGETS.npy COUNT.

Each restarts from random settings until the residual is within 2.5 times the model's own error, as fieldcast does.
All get float32-sized steps. `scipy` takes its own differences; `scipy-batched` is handed them from one model call, and
`cma` scores a generation in one. Prints [{"params", "seconds"}].
"""
import json
import sys
import time

import numpy as np
import onnxruntime

method, path, targets, count = sys.argv[1], sys.argv[2], np.load(sys.argv[3]), int(sys.argv[4])
options = onnxruntime.SessionOptions()
# One thread is faster here: idle threads of onnxruntime and of NumPy's BLAS would fight for the cores.
options.intra_op_num_threads = 1
session = onnxruntime.InferenceSession(path, options)
card = json.loads(session.get_modelmeta().custom_metadata_map["fieldcast"])
low, high = (np.array([p[end] for p in card["params"]]) for end in ("min", "max"))
x, y = ((2 * np.arange(n) + 1) / n - 1 for n in card["grid"])
coords = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2).astype(np.float32)
random = np.random.default_rng(0)
MAX_STARTS = 32


def predict(points):
    params = (low + np.asarray(points) * (high - low)).astype(np.float32)
    return session.run(["value"], {"coords": coords, "params": params})[0][..., 0].astype(np.float64)


def with_scipy(start, target):
    from scipy.optimize import least_squares

    def jacobian(point):
        steps = np.where(point < 0.5, 1e-3, -1e-3)
        images = predict(np.vstack([point, point + np.diag(steps)]))
        return (images[1:] - images[0]).T / steps

    slopes = {"jac": jacobian} if method == "scipy-batched" else {"diff_step": 2e-3}
    return least_squares(lambda p: predict([p])[0] - target, start, bounds=(0, 1), ftol=1e-4, xtol=1e-5, **slopes).x


def with_cma(start, target):
    import cma

    settings = {"bounds": [0, 1], "verbose": -9, "seed": int(random.integers(1, 2**31)), "tolfunrel": 0, "tolfun": 1e-5}
    search = cma.CMAEvolutionStrategy(start, 0.25, settings)
    while not search.stop():
        points = search.ask()
        search.tell(points, (np.mean((predict(points) - target) ** 2, 1) / target.var()).tolist())
    return search.result.xbest


search = with_cma if method == "cma" else with_scipy
results = []
for target in [targets[0], *targets[:count]]:  # the first run only warms up
    target = target.ravel().astype(np.float64)
    began, best = time.perf_counter(), (np.inf, None)
    for _ in range(MAX_STARTS):
        point = search(random.uniform(0.25, 0.75, len(low)), target)
        best = min(best, (np.sqrt(np.mean((predict([point])[0] - target) ** 2)), point), key=lambda found: found[0])
        if best[0] <= max(0.1 * target.std(), 2.5 * card["quality"]["rmse"]):
            break
    results.append({"params": (low + best[1] * (high - low)).tolist(), "seconds": time.perf_counter() - began})
print(json.dumps(results[1:]))
