"""Closes the loop through the service: python closed_loop.py http://127.0.0.1:8000/v1/models/beam

The instrument here is simulated: it is the model itself, behind supplies whose gains are 5 % off.
Replace `measure` with your own camera. Only the standard library is needed.
"""
import json
import math
import sys
import urllib.request

model = sys.argv[1]


def ask(route, body=None):
    data = None if body is None else json.dumps(body).encode()
    with urllib.request.urlopen(model + route, data) as response:
        return json.load(response)


card = ask("")["card"]
gains = {p["name"]: 1.05 if i % 2 else 0.95 for i, p in enumerate(card["params"])}


def predict(settings):
    return {"data": ask("/predict", {"params": settings})["value"], "size": card["grid"]}


def measure(settings):
    return predict({name: gains[name] * value for name, value in settings.items()})


target = predict({p["name"]: p["min"] + (0.7 if i % 3 else 0.25) * (p["max"] - p["min"])
                  for i, p in enumerate(card["params"])})
settings = ask("/invert", {"target": target})["params"]
for shot in range(6):
    image = measure(settings)
    error = math.dist(image["data"], target["data"]) / math.sqrt(len(image["data"]))
    print(f"shot {shot}: rms error {error:.4g}")
    settings = ask("/invert", {"target": target, "measured": image, "at": settings})["params"]
