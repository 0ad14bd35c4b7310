/** MR-Net beside its published figures. Usage: mrnet.ts [camera|small|kodak] [SECONDS of each run] [THREADS] */

import { join } from 'node:path';
import { readImages } from '../formats/node/images.ts';
import { cropCentre } from '../numerics/image/crop.ts';
import { type MrNetOptions, type MrNetSignal, trainMrNet } from '../trainer/index.ts';
import { dataFolder } from './support.ts';

const [suite = 'camera', seconds, threads] = process.argv.slice(2);
const standard = (name: string): string => join(dataFolder, 'standard-images', `${name}.png`);

async function kodak(name: string): Promise<MrNetSignal> {
  const [photo] = await readImages(join(dataFolder, 'kodak', `${name}.png`));
  return cropCentre(photo, [512, 512]);
}

async function row(name: string, published: number, signal: MrNetSignal, options: MrNetOptions): Promise<object> {
  const { card } = await trainMrNet(signal, {
    ...options,
    ...(seconds && { time: Number(seconds) }),
    ...(threads && { threads: Number(threads) }),
  });
  console.error(`${name}: ${card.quality.psnr?.toFixed(2)} dB`);
  return { name, parameters: card.recipe.parameters, dB: Number(card.quality.psnr?.toFixed(2)), published };
}

const table = [];
if (suite === 'camera') table.push(await row('camera', 33.8, standard('camera'), { time: 120 }));
if (suite === 'small') {
  const layouts = [
    ['S', 25_000, 42.1, 40],
    ['L', 24_280, 47.8, 20],
    ['M', 23_100, 51.1, 20],
  ] as const;
  for (const [variant, parameters, published, time] of layouts) {
    const options = { variant, parameters, stages: 3, config: { width: 128, height: 128 }, time };
    table.push(await row(`${variant}-Net, camera at 128 x 128`, published, standard('camera'), options));
  }
}
if (suite === 'kodak') {
  const config = { color_space: 'L', hidden_features: [24, 32, 64, 96, 160, 288] };
  for (const name of ['kodim01', 'kodim02', 'kodim03']) {
    table.push(await row(name, 40.85, await kodak(name), { config, time: 600 }));
  }
}
console.table(table);
