#!/usr/bin/env bash
# The service from a shell: bash curl.sh http://127.0.0.1:8000/v1/models/beam V1
# It writes beam.png and target.npy, and then searches for the settings of that target.
set -euo pipefail
model=$1 setting=$2
ask() { curl --silent --show-error --fail-with-body "$@" && echo; }

ask "$model"
ask "$model/predict?$setting=2.5&format=figures"
ask "$model/predict?$setting=2.5&format=png&size=256x256" --output beam.png
ask "$model/predict" --data "{\"params\": {\"$setting\": 2.5}, \"format\": \"npy\"}" --output target.npy
ask "$model/invert" --form target=@target.npy --form 'options={"method": "gradient"}'
