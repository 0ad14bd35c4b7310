/** A user's program, compiled and run beside the installed package and the demo's files. */
import assert from 'node:assert/strict';
import { exportPlain } from 'fieldcast/exporter';
import { InputError, invert, openModel, render } from 'fieldcast/runtime';
import { serve } from 'fieldcast/server';
import { trainSurrogate } from 'fieldcast/trainer';

const scan = { images: 'fieldcast-demo/images.npy', params: 'fieldcast-demo/settings.csv' };
const { bytes } = await trainSurrogate(scan, { output: 'own.onnx', variant: 'modal', steps: 20 });

const model = await openModel('own.onnx');
const image = await render(model, { params: { V1: 2.5 } });
const { params } = await invert(model, image, { fixed: { V2: 0, V3: 0, V4: 0, V5: 0, V6: 0 } });
assert.ok(Math.abs(params.V1 - 2.5) < 0.5, `V1 came back as ${params.V1}.`);
await model.close();

assert.ok(exportPlain(bytes, [8, 8]).length > 0);

const service = await serve({ models: 'own.onnx', port: 0, workers: 1, log: () => {} });
assert.equal((await fetch(`${service.url}/v1/models/own/predict?V1=2.5`)).status, 200);
await service.close();

// @ts-expect-error The types are real: they refuse what the function refuses.
await assert.rejects(openModel('own.onnx', { device: 'abacus' }), InputError);
