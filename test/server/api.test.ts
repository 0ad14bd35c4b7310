import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, describe, expect, it } from 'vitest';
import { decodeAnyImages as decodeImages } from '../../formats/node/images.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import { noGeo } from '../../formats/tiff/geo.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { describeScan } from '../../runtime/model/scan.ts';
import { beamFigures, gridCoords, openModel, render } from '../../runtime/node/index.ts';
import { serve } from '../../server/index.ts';
import { answers } from '../../server/v1/schemas.ts';
import { expectClose } from '../support/arrays.ts';
import { rampModel, spotModel, spotValue } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { call, floats } from './client.ts';

const [folder, outside] = [scratchFolder(), scratchFolder()];
const bytes = spotModel({ std: true });
const odd = 'Δ\r\nSet-Cookie: a';
mkdirSync(join(folder, 'series'));
writeFileSync(join(folder, 'spot.onnx'), bytes);
writeFileSync(join(folder, 'series', 'ramp.onnx'), rampModel({ channels: 2 }));
writeFileSync(join(folder, 'junk.onnx'), 'not a model');
writeFileSync(join(outside, 'private.onnx'), bytes);
symlinkSync(join(outside, 'private.onnx'), join(folder, 'link.onnx'));
const local = await openModel(bytes);
const scan = describeScan(
  local.card.params,
  [
    [0, 0, 0.3, 100],
    [1, 0, 0.3, 100],
  ],
  [1, 1, 1, 1],
);
writeFileSync(join(folder, 'thin.onnx'), spotModel({ card: { scan } }));
writeFileSync(
  join(folder, 'odd.onnx'),
  spotModel({ card: { params: local.card.params.with(0, { ...local.card.params[0], name: odd }) } }),
);

const lines = [];
const { url, close } = await serve({
  models: folder,
  port: 0,
  workers: 1,
  allowOrigins: ['https://panel.example'],
  log: (line) => lines.push(line),
});
afterAll(close);
const spot = `${url}/v1/models/spot`;
const params = { dx: 4, dy: -3, width: 0.25, current: 120 };
const image = await render(local, { params });
const tensor = (name, shape, data) => ({ name, shape, datatype: 'FP32', data });

describe('/v1', () => {
  it('lists the models of its folder alone, and hands out their files', async () => {
    const { models } = answers.models.parse((await call(`${url}/v1/models`)).json());
    expect(models.map(({ name }) => name)).toEqual(['odd', 'series/ramp', 'spot', 'thin']);
    expect((await call(`${spot}/onnx`)).bytes.equals(Buffer.from(bytes))).toBe(true);
    expect((await call(`${url}/v1/models/..%2F${outside.split('/').at(-1)}%2Fprivate/onnx`)).status).toBe(404);
  });

  it("gives render's values in every format", async () => {
    const json = answers.prediction.parse((await call(`${spot}/predict`, { body: { params } })).json());
    expect(json).toMatchObject({ shape: [32, 48], params, figures: beamFigures(image), warnings: [] });
    expectClose(json.value, image.data, 1e-4);
    expectClose(json.std, image.std, 1e-4);
    const get = (format) => call(`${spot}/predict?${new URLSearchParams({ ...params, format })}`);
    expectClose(floats((await get('raw')).bytes), image.data, 1e-4);
    expectClose(decodeNpy((await get('npy')).bytes, '').data, image.data, 1e-4);
    const png = await get('png');
    const [low, high] = JSON.parse(png.headers['fieldcast-range']);
    const [{ data }] = await decodeImages(png.bytes, '');
    expectClose(
      [...data].map((level) => low + (level / 65_535) * (high - low)),
      image.data,
      2e-3,
    );
  });

  it('takes a batch at a size of several tiles', async () => {
    const body = { params: [{ dx: 1 }, {}, params], size: [200, 100], format: 'npy' };
    const { data, shape } = decodeNpy((await call(`${spot}/predict`, { body })).bytes, '');
    expect(shape).toEqual([3, 100, 200]);
    expectClose(data.subarray(40_000), (await render(local, { params, size: [200, 100] })).data, 1e-4);
  });

  it('slices a volume', async () => {
    const { shape, value } = (
      await call(`${url}/v1/models/series%2Framp/predict?size=2x1x1&region=0:1,-1:1,0.5:0.5`)
    ).json();
    expect(shape).toEqual([1, 1, 2, 2]);
    expectClose(value, [2.25, 4.5, 2.75, 5.5], 1e-6);
  });

  it('gives the Jacobian', async () => {
    const { jacobian, shape } = answers.jacobian.parse(
      (await call(`${spot}/jacobian`, { body: { params, size: [1, 1] } })).json(),
    );
    const peak = spotValue(0, 0, params) - 2;
    expect(shape).toEqual([4, 1, 1]);
    expectClose(
      jacobian,
      [-0.2 / 0.0625 / 20, 0.15 / 0.0625 / 20, 0.0625 / 0.25 ** 3, 1 / 120].map((slope) => slope * peak),
      1e-3,
    );
  });

  it('warns or refuses outside the range, and keeps a name as text in a header', async () => {
    const body = { params: { [odd]: 11 }, format: 'raw' };
    const { headers } = await call(`${url}/v1/models/odd/predict`, { body });
    expect(JSON.parse(headers['fieldcast-warnings'])).toEqual([
      `${odd} = 11 V is outside the trained range, -10 to 10 V.`,
    ]);
    expect(headers['set-cookie']).toBeUndefined();
    expect((await call(`${spot}/predict?dx=11&outOfRange=refuse`)).status).toBe(422);
  });

  it('inverts an array, and a file in a form', async () => {
    const found = answers.inversion.parse(
      (await call(`${spot}/invert`, { body: { target: { data: [...image.data], size: image.size } } })).json(),
    );
    expectClose(Object.values(found.params), Object.values(params), 0.01);
    const form = new FormData();
    form.set('target', new Blob([encodeNpy({ data: image.data, shape: [32, 48] })]), 'target.npy');
    form.set('options', JSON.stringify({ bounds: { dx: [0, 3] } }));
    expect(await (await fetch(`${spot}/invert`, { method: 'POST', body: form })).json()).toMatchObject({
      params: { dx: 3 },
      activeBounds: { dx: 'max' },
    });
  });

  it('tells what the reader found in a target', async () => {
    const tiff = encodeTiff([{ ...image, data: image.data.with(0, -9999), geo: { ...noGeo, noData: -9999 } }]);
    const { warnings } = (
      await call(`${spot}/invert`, { body: { target: { file: Buffer.from(tiff).toString('base64') } } })
    ).json();
    expect(warnings).toContainEqual(expect.stringMatching(/^The target: .*marked as missing/));
  });

  it('runs a job with events, and cancels one', async () => {
    const start = async (options) => {
      const { status, headers } = await call(`${spot}/invert`, {
        body: { figures: { centroidX: 28 }, wait: false, ...options },
      });
      expect(status).toBe(202);
      return new URL(headers.location, `${spot}/invert`).href;
    };
    const events = (await call(`${await start()}/events`)).text
      .match(/(?<=data: ).*/g)
      .map((line) => answers.job.parse(JSON.parse(line)));
    expect(events.at(-1)).toMatchObject({ state: 'done', progress: {}, result: { reachable: true } });
    const endless = await start({ method: 'cma-es', starts: 1000 });
    await expect.poll(async () => (await call(endless)).json().progress, { timeout: 30_000 }).toBeDefined();
    expect((await call(endless, { method: 'DELETE' })).json()).toMatchObject({
      state: 'cancelled',
      result: { stop: 'cancelled' },
    });
  });
});

describe('/v2', () => {
  const infer = `${url}/v2/models/spot/infer`;
  const [coords, row] = [gridCoords([48, 32]), Float32Array.from(Object.values(params))];

  it('describes the server and a model', async () => {
    expect((await call(`${url}/v2`)).json().extensions).toContain('binary_tensor_data');
    expect((await call(`${url}/v2/models/spot/versions/1`)).json().inputs).toEqual([
      tensor('coords', [-1, 2]),
      tensor('params', [-1, 4]),
    ]);
    expect((await call(`${url}/v2/models/spot/ready`)).json()).toEqual({ name: 'spot', ready: true });
  });

  it('warns of settings that are far from the data, inside their ranges', async () => {
    const answerAt = async (dy) =>
      (
        await call(`${url}/v2/models/thin/infer`, { body: { inputs: [tensor('params', [1, 4], [0, dy, 0.3, 100])] } })
      ).json();
    expect((await answerAt(0)).parameters).toBeUndefined();
    expect((await answerAt(9)).parameters.warnings).toContain('far from any that was measured');
  });

  it("gives render's values for JSON, flat or nested", async () => {
    const body = {
      id: '7',
      inputs: [tensor('coords', [1536, 2], [...coords]), tensor('params', [1, 4], [[...row]])],
      outputs: [{ name: 'value' }],
    };
    const { id, outputs } = (await call(infer, { body })).json();
    expect([id, outputs.length, outputs[0].shape]).toEqual(['7', 1, [1, 1536, 1]]);
    expectClose(outputs[0].data, image.data, 1e-4);
  });

  it.each([0, 1, 2, 3])('and for gzipped binary tensors, %i bytes out of line', async (padding) => {
    const input = (name, shape, data) => ({
      ...tensor(name, shape),
      parameters: { binary_data_size: data.byteLength },
    });
    const json =
      JSON.stringify({
        inputs: [input('coords', [1536, 2], coords), input('params', [1, 4], row)],
        parameters: { binary_data_output: true },
        outputs: [{ name: 'std', parameters: { binary_data: false } }, { name: 'value' }],
      }) + ' '.repeat(padding);
    const body = gzipSync(Buffer.concat([Buffer.from(json), Buffer.from(coords.buffer), Buffer.from(row.buffer)]));
    const reply = await call(infer, {
      body,
      headers: { 'Inference-Header-Content-Length': json.length, 'Content-Encoding': 'gzip' },
    });
    const length = Number(reply.headers['inference-header-content-length']);
    expectClose(JSON.parse(reply.bytes.subarray(0, length)).outputs[0].data, image.std, 1e-4);
    expectClose(floats(reply.bytes.subarray(length)), image.data, 1e-4);
  });
});

describe('bad requests', () => {
  it.each([undefined, -2, 1, 3])('name the header of binary tensors, if it is absent or off by %s', async (offBy) => {
    const inputs = [{ name: 'params', shape: [1, 4], datatype: 'FP32', parameters: { binary_data_size: 16 } }];
    const json = Buffer.from(JSON.stringify({ inputs }));
    const reply = await call(`${url}/v2/models/spot/infer`, {
      body: Buffer.concat([json, Buffer.from(Float32Array.of(0, 1.1, 0.3, 100).buffer)]),
      headers: offBy ? { 'Inference-Header-Content-Length': json.length + offBy } : {},
    });
    expect([reply.status, reply.json().error]).toEqual([
      400,
      expect.stringContaining('Inference-Header-Content-Length'),
    ]);
  });

  const v2 = (...inputs) => ['/v2/models/spot/infer', { inputs }];
  it.each([
    ['/v1/models/spot/predict', '{"params": ', 400, /JSON/],
    ['/v1/models/spot/predict', { params: { dz: 1 } }, 400, /no setting "dz"/],
    ['/v1/models/spot/predict', { params: { dx: null } }, 400, /params.dx/],
    ['/v1/models/spot/predict', { dx: 1 }, 400, /"dx"/],
    ['/v1/models/spot/predict?dx=1', {}, 400, /in its body/],
    ['/v1/models/spot/predict?dx=NaN', undefined, 400, /dx is "NaN"/],
    ['/v1/models/spot/predict?width=0&size=1x1', undefined, 422, /gives NaN/],
    ['/v1/models/spot/predict', { size: [5] }, 400, /does not fit a 2D model/],
    ['/v1/models/spot/predict', { size: [50_000, 50_000], format: 'raw' }, 413, /over the limit/],
    ['/v1/models/spot/predict', { params: Array(5000).fill({}) }, 413, /batch of 5000/],
    ['/v1/models/none/predict', {}, 404, /no model "none"/],
    ['/v1/models/spot/invert', { target: { data: [1, 2], size: [4, 4] } }, 400, /has 2 values/],
    ['/v1/models/spot/invert', { target: { file: 'AAAA' } }, 400, /The target/],
    [...v2(tensor('params', [1, 3], [1, 2, 3])), 400, /shape \[1,3\]/],
    [...v2(tensor('params', [1e9, 4], [1, 2, 3])), 400, /has 3 values/],
    [...v2(tensor('params', [1, 4], [1, 2, 3, 'NaN'])), 400, /Value 3 .* NaN/],
    [...v2(tensor('x', [1, 4], [1, 2, 3, 4])), 400, /no input "x"/],
  ])('get a 4xx that names the cause, and the next one works: %s %#', async (path, body, status, message) => {
    const reply = await call(url + path, { body });
    expect([reply.status, reply.json().error]).toEqual([status, expect.stringMatching(message)]);
    expect((await call(`${spot}/predict?format=figures`)).status).toBe(200);
  });

  it('are refused past the body limit, declared or compressed', async () => {
    expect(
      (await call(`${spot}/predict`, { body: '{}', headers: { 'Content-Length': 1e12, Connection: 'close' } })).status,
    ).toBe(413);
    expect(
      (await call(`${spot}/predict`, { body: gzipSync(Buffer.alloc(40e6)), headers: { 'Content-Encoding': 'gzip' } }))
        .status,
    ).toBe(413);
  });

  it('never draw a 5xx, whatever the JSON', async () => {
    const keys = fc.constantFrom(
      'params',
      'size',
      'region',
      'format',
      'target',
      'figures',
      'inputs',
      'outputs',
      'bounds',
    );
    const paths = fc.constantFrom(
      'v1/models/spot/predict',
      'v1/models/spot/jacobian',
      'v1/models/spot/invert',
      'v2/models/spot/infer',
    );
    const property = fc.asyncProperty(
      paths,
      fc.dictionary(keys, fc.jsonValue({ maxDepth: 2 }), { maxKeys: 2 }),
      async (path, body) => {
        expect((await call(`${url}/${path}`, { body })).status).toBeLessThan(500);
      },
    );
    await fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

describe('the rest', () => {
  it('checks Host and Origin', async () => {
    const status = async (headers) => (await call(`${url}/v1/models`, { headers })).status;
    expect([await status({ Host: 'other.example' }), await status({ Origin: 'https://other.example' })]).toEqual([
      403, 403,
    ]);
    expect(await status({ Origin: url.replace(/\d+$/, '1') })).toBe(403);
    expect([await status({ Host: 'localhost:1' }), await status({ Origin: url })]).toEqual([200, 200]);
    const allowed = await call(`${url}/v1/models`, { headers: { Origin: 'https://panel.example' } });
    expect(allowed.headers['access-control-allow-origin']).toBe('https://panel.example');
  });

  it('has a route for everything in its OpenAPI document, a reference page and the viewer', async () => {
    const { paths } = (await call(`${url}/openapi.json`)).json();
    const page = (await call(`${url}/docs`)).text;
    for (const [path, methods] of Object.entries(paths)) {
      expect(page).toContain(path);
      for (const method of Object.keys(methods)) {
        expect((await call(url + path.replace('{model}', 'spot').replace('{id}', '0'), { method })).text).not.toMatch(
          /There is no [A-Z]+ \//,
        );
      }
    }
    expect(page).not.toMatch(/<script|https?:/);
    const script = /src="\.?\/?(assets[^"]+)"/.exec((await call(url)).text)[1];
    expect((await call(`${url}/${script}`)).headers['content-type']).toBe('text/javascript');
  });

  it('logs and counts each request once', async () => {
    const before = lines.length;
    for (let i = 0; i < 3; i++) await call(`${url}/v2/health/ready`);
    expect(lines.slice(before)).toEqual(Array(3).fill(expect.stringMatching(/GET \/v2\/health\/ready 200 [\d.]+ ms$/)));
    expect((await call(`${url}/metrics`)).text).toContain(
      'fieldcast_requests_total{route="/v2/health/ready",status="200"} 3\n',
    );
  });
});
