import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { decodeAnyImages } from '../../formats/node/images.ts';
import { decodeNpy, encodeNpy } from '../../formats/npy.ts';
import { decodePng, encodePng, pngChunk } from '../../formats/png.ts';
import { noGeo } from '../../formats/tiff/geo.ts';
import { encodeTiff } from '../../formats/tiff.ts';
import { interleave } from '../../numerics/image/planes.ts';
import { meanSquaredError } from '../../numerics/metrics.ts';
import { Random } from '../../numerics/random.ts';
import { storeAs } from '../../runtime/burst/frames.ts';
import { serve } from '../../server/index.ts';
import { binaryReply } from '../../server/workers/messages.ts';
import { meanModel, planes, scene } from '../support/bursts.ts';
import { fieldcast } from '../support/cli.ts';
import { spotModel } from '../support/fields.ts';
import { scratchFolder } from '../support/needs.ts';
import { call } from './client.ts';

const folder = scratchFolder();
writeFileSync(join(folder, 'mean.onnx'), meanModel(1, 1));
writeFileSync(join(folder, 'spot.onnx'), spotModel());
const { url, close } = await serve({ models: folder, port: 0, workers: 1, log: () => {} });
afterAll(close);

const mean = `${url}/v1/models/mean`;
const flat = (level, width = 12) =>
  encodePng({ data: new Uint16Array(10 * width).fill(level), size: [width, 10], channels: 1 });
const asJson = (...files) => files.map((bytes) => ({ file: Buffer.from(bytes).toString('base64') }));

function upload(address, files, options = {}) {
  const body = new FormData();
  for (const [i, bytes] of files.entries()) body.append('frames', new Blob([bytes]), `Δ${i}.png`);
  body.append('options', JSON.stringify(options));
  return fetch(address, { method: 'POST', body });
}

it('restores every frame of a form, and answers in their encoding', async () => {
  const response = await upload(
    `${mean}/restore`,
    [1000, 2000, 6000].map((level) => flat(level)),
    { noise: { read: 0, shot: 0 } },
  );
  expect(JSON.parse(response.headers.get('Fieldcast-Shape'))).toEqual([10, 12]);
  expect(decodePng(new Uint8Array(await response.arrayBuffer()), 'answer').data).toEqual(
    new Uint16Array(120).fill(3000),
  );
});

it('takes a stack in JSON, and tells the model the noise', async () => {
  const frames = asJson(encodeNpy({ data: new Float32Array(128).fill(0.25), shape: [2, 8, 8] }));
  const { bytes, headers } = await call(`${mean}/restore`, {
    body: { frames, noise: { read: 0, shot: 0.25 }, format: 'npy' },
  });
  expect(decodeNpy(bytes, 'answer')).toEqual({ data: new Float32Array(64).fill(0.5), shape: [8, 8] });
  expect(JSON.parse(headers['fieldcast-noise'])).toEqual({ read: 0, shot: 0.25 });
});

it("tells the readers' notes, and keeps a GeoTIFF's tags", async () => {
  const gdalMetadata = '<GDALMetadata><Item name="SCALE" sample="0" role="scale">0.5</Item></GDALMetadata>';
  const geo = { ...noGeo, pixelScale: [10, 10, 0], tiePoints: [0, 0, 0, 500, 900, 0], gdalMetadata };
  const frame = encodeTiff([{ data: new Uint16Array(120).fill(3000), size: [12, 10], channels: 1, geo }]);
  const response = await upload(`${mean}/restore`, [frame, frame], { noise: { read: 0, shot: 0 }, format: 'tiff' });
  expect(JSON.parse(response.headers.get('Fieldcast-Notes'))).toContainEqual(expect.stringMatching(/Δ0.png: .*GDAL/));
  const [{ data }] = await decodeAnyImages(new Uint8Array(await response.arrayBuffer()), 'answer');
  expect(data).toEqual(new Float32Array(120).fill(1500));
});

it('keeps as many notes as fit into a header', () => {
  const Notes = ['a', 'b', 'c'].map((letter) => letter.repeat(900));
  expect(JSON.parse(binaryReply(new Uint8Array(), 'image/png', { Notes }).headers['Fieldcast-Notes'])).toEqual(
    Notes.slice(0, 2),
  );
});

it('denoises with a shipped model if none is named', async () => {
  const random = new Random(0);
  const picture = (noise) =>
    storeAs(interleave(planes(3, 40, 48, scene)), new Uint8Array(), (value) => 255 * value + noise * random.normal());
  const response = await upload(
    `${url}/v1/restore`,
    [1, 2, 3, 4].map(() => encodePng(picture(12))),
  );
  expect(JSON.parse(response.headers.get('Fieldcast-Model'))).toBe('small-denoise-color');
  const { data } = decodePng(new Uint8Array(await response.arrayBuffer()), 'answer');
  // The mean of four frames would leave 6.
  expect(Math.sqrt(meanSquaredError(data, picture(0).data))).toBeLessThan(6);
});

it('refuses bad bursts, and those past a limit before it decodes them', async () => {
  const claimsHuge = flat(0);
  claimsHuge.set(pngChunk('IHDR', Uint8Array.of(0, 0, 40, 0, 0, 0, 40, 0, 16, 0, 0, 0, 0)), 8);
  const colour = encodePng({ data: Uint8Array.of(1, 2, 3), size: [1, 1], channels: 3 });
  for (const [files, options, status, message] of [
    [[], {}, 400, /frames/],
    [[flat(1), flat(1, 13)], {}, 400, /Δ1.png is 13 x 10/],
    [[Buffer.from('text')], {}, 400, /Δ0.png is not in a known image format/],
    [[colour], {}, 400, /for grey frames/],
    [[claimsHuge], {}, 413, /67,108,864 values/],
    [[encodeNpy({ data: new Uint8Array(257 * 25), shape: [257, 5, 5] })], {}, 413, /256 frames/],
    [[flat(1), flat(2), flat(3)], { timeout: 0.001 }, 504, /deadline/],
  ]) {
    const response = await upload(`${mean}/restore`, files, options);
    expect([response.status, (await response.json()).error]).toEqual([status, expect.stringMatching(message)]);
  }
});

it('lists a burst model beside the fields, and sends each to its own routes', async () => {
  expect((await call(`${url}/v1/models`)).json().models.map(({ card }) => card.kind)).toEqual(['burst', 'spot']);
  for (const address of [`${mean}/predict`, `${mean}/jacobian`, `${url}/v2/models/mean`]) {
    expect(await call(address)).toMatchObject({
      status: 400,
      text: expect.stringContaining('/v1/models/mean/restore'),
    });
  }
  expect((await upload(`${url}/v1/models/spot/restore`, [flat(1)])).status).toBe(400);
  expect(Object.keys((await call(`${url}/openapi.json`)).json().paths)).toContain('/v1/restore');
});

it('is described by info, and sent to restore by the commands for fields', () => {
  const model = join(folder, 'mean.onnx');
  expect(fieldcast('info', model).stdout).toMatch(/denoises grey frames/);
  for (const args of [
    ['render', model, '-o', join(folder, 'x.png')],
    ['export', model, '-o', join(folder, 'x.onnx')],
  ]) {
    expect(fieldcast(...args)).toMatchObject({ status: 2, stderr: expect.stringContaining('fieldcast restore') });
  }
});
