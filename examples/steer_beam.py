"""From a first scan to a corrected beam: python steer_beam.py FOLDER [COMMAND...]

It plans a scan, measures it, trains a surrogate, serves it, steers the beam to a wanted place and size, and corrects
what is left from further images. The instrument here is simulated: connect `set_settings` and `take_image` to yours.
COMMAND is how fieldcast is run, by default `fieldcast`. Only the standard library is needed.
"""
import array
import csv
import json
import math
import pathlib
import random
import shutil
import subprocess
import sys
import urllib.request

RANGES = {"steerX": (-1, 1), "steerY": (-1, 1), "lens": (-1, 1)}
WANTED = {"centroidX": 30, "centroidY": 14, "rmsX": 2.2}
# No single move may be larger, and the two steerers share a supply.
LIMITS = {"maxStep": {name: 0.5 for name in RANGES}, "constraints": ["|steerX - steerY| <= 1.5"]}
WIDTH, HEIGHT = 48, 40

simulated = {"settings": {}, "drift": 0, "noise": random.Random(0)}


def set_settings(settings):
    """CONNECT THIS: apply {name: value} to the instrument, and return once it has settled."""
    simulated["settings"] = settings


def take_image():
    """CONNECT THIS: one image, as WIDTH x HEIGHT numbers, row by row from the top."""
    at, noise = simulated["settings"], simulated["noise"]
    x0 = 23.5 + 12 * at["steerX"] * (1 + 0.2 * at["lens"]) + simulated["drift"]
    y0 = 19.5 + 10 * at["steerY"] - simulated["drift"]
    sx, sy = 2 + 0.6 * at["lens"], 2 - 0.5 * at["lens"]
    light = (6000 / (sx * sy) * math.exp(-((x - x0) / sx) ** 2 / 2 - ((y - y0) / sy) ** 2 / 2)
             for y in range(HEIGHT) for x in range(WIDTH))
    return [round(noise.gauss(100 + value, math.sqrt(9 + value))) for value in light]


def measure(settings):
    set_settings(settings)
    return take_image()


def save_npy(path, images):
    header = f"{{'descr': '<f4', 'fortran_order': False, 'shape': ({len(images)}, {HEIGHT}, {WIDTH})}}"
    header = header.ljust(117) + "\n"
    values = array.array("f", (value for image in images for value in image))
    path.write_bytes(b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header.encode() + values.tobytes())


folder = pathlib.Path(sys.argv[1])
fieldcast = sys.argv[2:] or [shutil.which("fieldcast")
                             or sys.exit("fieldcast is not on the PATH: give the command that runs it.")]
table, stack, model = folder / "settings.csv", folder / "images.npy", folder / "beam.onnx"

ranges = [f"{name}={low},{high}" for name, (low, high) in RANGES.items()]
subprocess.run([*fieldcast, "plan", "--range", *ranges, "--constraint", *LIMITS["constraints"],
                "-n", "40", "-o", table], check=True)
with table.open() as file:
    scan = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
save_npy(stack, [measure(settings) for settings in scan])
subprocess.run([*fieldcast, "train", "surrogate", stack, table, "-o", model, "--variant", "moving"], check=True)

simulated["drift"] = 1.5  # By now the instrument is no longer quite the one that was scanned.
with subprocess.Popen([*fieldcast, "serve", model, "--port", "0", "--workers", "1", "--json"],
                      stdout=subprocess.PIPE) as service:
    try:
        url = json.loads(service.stdout.readline())["url"]
        settings = scan[-1]
        for shot in range(6):
            image = {"data": measure(settings), "size": [WIDTH, HEIGHT]}
            body = {"figures": WANTED, "measured": image, "at": settings, **LIMITS}
            with urllib.request.urlopen(f"{url}/v1/models/beam/invert", json.dumps(body).encode()) as response:
                answer = json.load(response)
            settings = answer["params"]
            print(f"step {shot + 1}: {answer['verdict']} {json.dumps(settings)}")
        set_settings(settings)
    finally:
        service.terminate()
