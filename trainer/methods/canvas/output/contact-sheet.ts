/** Many canvases on one page, each under its seed. The page carries all their recipes. */
import { InputError } from '../../../../formats/errors.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { decodePng, encodePng } from '../../../../formats/png.ts';
import { concatenate } from '../../../../formats/source.ts';
import { stampOf } from '../../../../runtime/model/embedded-recipe.ts';
import { keys } from '../../../../runtime/model/file.ts';
import { bitmap, FAINT, Sheet, text } from '../../../../runtime/report/figure.ts';
import { withWholeModel } from '../model/file.ts';
import { type Painting, withView } from '../model/recipe.ts';
import { channelsOf, frameOf, pixelTiles, sliceOf } from './pixels.ts';

const MAX_CELLS = 240;
const [COLUMNS, CELL, GAP, EDGE, CAPTION] = [6, 208, 8, 16, 26];

export function checkSheet(path: string, count: number): void {
  if (!/\.png$/i.test(path)) throw new InputError(`The contact sheet ${path} is a picture: end its name in .png.`);
  if (count < 1 || count > MAX_CELLS) {
    throw new InputError(`A contact sheet holds 1 to ${MAX_CELLS} canvases, not ${count}: change the count.`);
  }
}

/** A volume shows its middle slice. */
async function drawCell(painting: Painting, x: number): Promise<{ svg: string; height: number }> {
  const small = withView(painting, { size: CELL, dither: 0, antialias: 2 });
  const { recipe } = small;
  const [width, height, depth] = recipe.view.size;
  const frame = depth ? sliceOf(frameOf(recipe), 2, (depth - 1) / 2) : undefined;
  const tiles: Uint8Array[] = [];
  await withWholeModel(small, async (model) => {
    for await (const tile of pixelTiles(model, recipe, frame)) tiles.push(tile);
  });
  const image = { data: concatenate(tiles), size: [width, height], channels: channelsOf(recipe) };
  const caption = text(`${recipe.design.seed}  ${recipe.design.network}`, x, height + 15, `fill="${FAINT}"`);
  return { svg: bitmap(image, x, 0, width, height) + caption, height };
}

export async function writeContactSheet(path: string, paintings: Painting[]): Promise<void> {
  checkSheet(path, paintings.length);
  const sheet = new Sheet('Canvases by seed', COLUMNS);
  for (let first = 0; first < paintings.length; first += COLUMNS) {
    const cells = [];
    for (const [column, painting] of paintings.slice(first, first + COLUMNS).entries()) {
      cells.push(await drawCell(painting, EDGE + column * (CELL + GAP)));
    }
    sheet.add(
      cells.map(({ svg }) => svg),
      Math.max(...cells.map(({ height }) => height)) + CAPTION,
    );
  }
  const stamp = JSON.stringify({ sheet: paintings.map(({ recipe, weights }) => stampOf(recipe, weights)) });
  await writeAtomic(path, encodePng(decodePng(await sheet.toPng(), path), { [keys.card]: stamp }));
}
