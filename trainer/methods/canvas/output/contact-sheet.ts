/** Many canvases on one page, each under its seed. The page carries all their recipes. */
import { InputError } from '../../../../formats/errors.ts';
import { writeAtomic } from '../../../../formats/node/files.ts';
import { decodePng, encodePng } from '../../../../formats/png.ts';
import { concatenate } from '../../../../formats/source.ts';
import { embeddedRecipe } from '../../../../runtime/model/embedded-recipe.ts';
import { keys } from '../../../../runtime/model/file.ts';
import { Figure, type Panel } from '../../../../runtime/report/figure.ts';
import { withWholeModel } from '../model/file.ts';
import { type Painting, withView } from '../model/recipe.ts';
import { channelsOf, frameOf, pixelTiles, sliceOf } from './pixels.ts';

const MAX_CELLS = 240;
const COLUMNS = 6;
const CELL = 208;

export function checkSheet(path: string, count: number): void {
  if (!/\.png$/i.test(path)) throw new InputError(`The contact sheet ${path} is a picture: end its name in .png.`);
  if (count < 1 || count > MAX_CELLS) {
    throw new InputError(`A contact sheet holds 1 to ${MAX_CELLS} canvases, not ${count}: change the count.`);
  }
}

/** A volume shows its middle slice. */
async function drawCell(painting: Painting): Promise<Panel> {
  const small = withView(painting, { size: CELL, dither: 0, antialias: 2 });
  const { recipe } = small;
  const [width, height, depth] = recipe.view.size;
  const frame = depth ? sliceOf(frameOf(recipe), 2, (depth - 1) / 2) : undefined;
  const tiles: Uint8Array[] = [];
  await withWholeModel(small, async (model) => {
    for await (const tile of pixelTiles(model, recipe, frame)) tiles.push(tile);
  });
  const picture = { data: concatenate(tiles), size: [width, height], channels: channelsOf(recipe) };
  return { caption: `${recipe.design.seed}  ${recipe.design.network}`, picture };
}

export async function writeContactSheet(path: string, paintings: Painting[]): Promise<void> {
  checkSheet(path, paintings.length);
  const figure = new Figure('Canvases by seed');
  for (let first = 0; first < paintings.length; first += COLUMNS) {
    const cells = [];
    for (const painting of paintings.slice(first, first + COLUMNS)) cells.push(await drawCell(painting));
    figure.addRow(cells, { column: CELL });
  }
  const embedded = JSON.stringify({ sheet: paintings.map(({ recipe, weights }) => embeddedRecipe(recipe, weights)) });
  await writeAtomic(path, encodePng(decodePng(await figure.toPng(), path), { [keys.card]: embedded }));
}
