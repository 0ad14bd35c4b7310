import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { simulateBeam } from '../../cli/commands/demo/simulator.ts';
import { decodeNpy } from '../../formats/npy.ts';
import { invert, openModel } from '../../runtime/node/index.ts';
import { expectClose } from '../support/arrays.ts';
import { entry, fieldcast } from '../support/cli.ts';
import { scratchFolder } from '../support/needs.ts';
import { spotImage, spotScan, writeScan } from '../support/scans.ts';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const [images, table] = writeScan(folder, 'scan', spotScan());
const model = at('spot.onnx');

describe('the main job', () => {
  beforeAll(() => {
    const { files, card } = fieldcast(
      'train',
      'surrogate',
      images,
      table,
      '-o',
      model,
      '--variant',
      'kernel',
      '--json',
    ).json();
    expect(files.filter(existsSync)).toEqual([model, at('spot.report.png'), at('spot.loss.csv')]);
    expect(card.params.map(({ name, unit }) => `${name} ${unit}`)).toEqual(['a mm', 'b V']);
  });

  it('renders, inverts to a table, and evaluates that table', () => {
    expect(fieldcast('render', model, '-o', at('one.npy'), '--set', 'a=0.5', '--set', 'b=-0.25').status).toBe(0);
    expectClose(decodeNpy(readFileSync(at('one.npy')), '').data, spotImage([20, 12], { a: 0.5, b: -0.25 }), 0.5);
    const { results } = fieldcast('invert', model, at('one.npy'), '-o', at('found.csv'), '--json').json();
    expectClose(Object.values(results[0].params), [0.5, -0.25], 1e-3);
    expect(fieldcast('evaluate', model, at('one.npy'), at('found.csv'), '--json').json().psnr).toBeGreaterThan(70);
  });

  it('inverts a drawing of another size', () => {
    fieldcast('render', model, '-o', at('one.png'), '--set', 'a=-0.4', 'b=0.3', '--size', '80x48');
    const { results } = fieldcast('invert', model, at('one.png'), '-o', at('result.png'), '--json').json();
    expectClose(Object.values(results[0].params), [-0.4, 0.3], 0.02);
    expect(existsSync(at('result.png'))).toBe(true);
  });

  writeFileSync(at('short.npy'), readFileSync(images).subarray(0, 5000));
  writeFileSync(at('few.csv'), 'a,b\n1,2\n3,4\n');
  writeFileSync(at('nan.csv'), readFileSync(table, 'utf8').replace(/\n[^,]+/, '\nNaN'));
  it.each([
    [['train', 'surrogate', images, at('few.csv'), '-o', model], /few.csv has 2 rows but .* 40 images/],
    [['train', 'surrogate', images, at('nan.csv'), '-o', model], /nan.csv.*line 2.*NaN/is],
    [['train', 'surrogate', at('short.npy'), table, '-o', model], /short.npy.*(truncated|cut short)/],
    [['train', 'surrogate', images, table, '-o', model, '--time', 'soon'], /--time.*"soon" is not a number/],
    [['render', model, '-o', at('x.npy'), '--set', 'c=1'], /no setting "c". Its settings are a, b/],
    [['info', table], /scan.csv is not an ONNX model: it is a table/],
    [['invert', images, model], /it is a NumPy array.*it comes before the data/],
  ])('exits 2 with one message, and keeps the model: %#', (args, message) => {
    const before = readFileSync(model);
    const { status, stdout, stderr } = fieldcast(...args);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(message);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(readFileSync(model).equals(before)).toBe(true);
  });
});

it('saves on Ctrl-C, and resumes to the model of an unbroken run', async () => {
  const train = (output) => [
    'train',
    'surrogate',
    images,
    table,
    '-o',
    output,
    '--variant',
    'modal',
    '--steps',
    '120',
    '--backend',
    'onnx',
  ];
  const child = spawn(process.execPath, [entry, ...train(at('stopped.onnx'))]);
  child.stderr.on('data', (text) => /10 %/.test(text) && child.kill('SIGINT'));
  expect((await once(child, 'exit'))[0]).toBe(130);
  expect([existsSync(at('stopped.checkpoint')), existsSync(at('stopped.onnx'))]).toEqual([true, false]);
  expect(fieldcast(...train(at('stopped.onnx')), '--resume').stderr).toMatch(/Resuming from/);
  fieldcast(...train(at('unbroken.onnx')));
  expect(readFileSync(at('stopped.onnx')).equals(readFileSync(at('unbroken.onnx')))).toBe(true);
  expect(existsSync(at('stopped.checkpoint'))).toBe(false);
});

it('ends its line with the address of the viewer, so that a copy takes no punctuation along', async () => {
  const child = spawn(process.execPath, [entry, 'view', model, '--no-open']);
  const [text] = await once(child.stdout, 'data');
  child.kill();
  expect(String(text)).toMatch(/http:\S+:\d+\n/);
});

describe('the demo', () => {
  let demo = null;
  beforeAll(() => {
    demo = fieldcast('demo', '-o', at('demo'), '--no-serve', '--steps', 1000, '--json').json();
  });
  const withoutCommon = (volts) => volts.map((volt) => volt - volts.reduce((a, b) => a + b) / volts.length);

  it('finds the optics, and the voltages of an unseen image up to their common value', () => {
    expect(demo.card.recipe.variant).toBe('wave');
    expect(demo.card.quality.psnr).toBeGreaterThan(demo.card.quality.baselines.interpolation + 10);
    expectClose(withoutCommon(Object.values(demo.inversion.params)), withoutCommon(demo.truth), 0.1);
    expect(demo.inversion.undetermined.map(({ description }) => description)).toEqual([
      expect.stringContaining('common value'),
    ]);
  });

  it('closes the loop on electrodes with 5 % gain errors', async () => {
    const beam = await openModel(demo.output);
    const shot = (volts) => ({ data: simulateBeam(volts), size: [64, 64], channels: 1 });
    const target = shot([3, -2, 1, -3.5, 2.5, -1]);
    const errors = [];
    let { params } = await invert(beam, target);
    for (let round = 0; round <= 5; round++) {
      const image = shot(Object.values(params).map((volt, k) => volt * (k % 3 ? 1.05 : 0.95)));
      errors.push(Math.hypot(...image.data.map((value, i) => value - target.data[i])));
      ({ params } = await invert(beam, target, { measured: { image, params } }));
    }
    expect(errors[5]).toBeLessThan(errors[0] / 10);
  });
});
