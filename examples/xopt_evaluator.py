"""A model as an optimiser's objective: python xopt_evaluator.py http://127.0.0.1:8000/v1/models/beam

Xopt takes `Evaluator(function=evaluate, function_kwargs={"model": url})` and `VOCS(variables=variables(url), ...)`.
In a Badger environment, keep what `set_variables` is given and return `evaluate` of it from `get_observables`.
"""
import json
import sys
import urllib.request


def variables(model: str) -> dict:
    """{name: [low, high]}"""
    with urllib.request.urlopen(model) as response:
        return {p["name"]: [p["min"], p["max"]] for p in json.load(response)["card"]["params"]}


def evaluate(inputs: dict, model: str) -> dict:
    """Named settings to total, centroidX, centroidY, rmsX, rmsY, correlation and peak, all above the background."""
    body = {"params": {name: float(value) for name, value in inputs.items()}, "format": "figures"}
    with urllib.request.urlopen(f"{model}/predict", json.dumps(body).encode()) as response:
        return json.load(response)["figures"]


if __name__ == "__main__":
    url = sys.argv[1]
    print(json.dumps(evaluate({name: (low + high) / 2 for name, (low, high) in variables(url).items()}, url)))
