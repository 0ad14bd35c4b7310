import type { Region } from '../../numerics/image/grid.ts';

/** A part of the field that can be saved. */
export interface Extent {
  label: string;
  /** Ends the file's name. */
  suffix: string;
  region(): Region;
}

/** The files, other than models, that an open page takes. */
export interface Intake {
  /** Their endings, with commas between. */
  types: string;
  /** Otherwise several images are the frames of a burst. */
  takesSeveral: boolean;
  take(files: File[]): void | Promise<void>;
}

/** What a kind of field, by its number of axes, adds to the page. */
export interface View {
  stage: HTMLElement[];
  readouts: HTMLElement[];
  panels: HTMLElement[];
  extents: Extent[];
  /** The PNG of an extent that is no plane: a plot, or the 3D view. */
  snapshot?(): Promise<Blob>;
  intake: Intake;
}
