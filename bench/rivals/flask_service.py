"""The service that one would otherwise write: Flask and onnxruntime, for gunicorn. MODEL names the file."""
import json
import os

import flask
import numpy as np
import onnxruntime

options = onnxruntime.SessionOptions()
options.intra_op_num_threads = 1
session = onnxruntime.InferenceSession(os.environ["MODEL"], options)
card = json.loads(session.get_modelmeta().custom_metadata_map["fieldcast"])
x, y = ((2 * np.arange(n) + 1) / n - 1 for n in card["grid"])
coords = np.stack(np.meshgrid(x, y), -1).reshape(-1, 2).astype(np.float32)
app = flask.Flask(__name__)


@app.post("/predict")
def predict():
    body = flask.request.get_json(force=True)
    params = np.float32([[body["params"].get(p["name"], p["default"]) for p in card["params"]]])
    value = session.run(["value"], {"coords": coords, "params": params})[0].ravel()
    return value.tobytes() if body["format"] == "raw" else {"value": value.tolist()}
