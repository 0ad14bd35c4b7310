/** Unpacks a volume's blocks on several cores. Sharing out tiles would have every core unpack every block. */
import type { Field, Workers } from '../model/field.ts';
import { unpackBlock } from '../model/packed/block.ts';
import type { PackedVolume } from '../model/packed/volume.ts';
import { probeOf } from '../render/render.ts';
import { usableCores } from './cores.ts';
import { Threads } from './threads.ts';

/** A tile lies in only a few blocks, so several are begun at once. */
const TILES_AHEAD = 16;
/** Each thread takes about 100 MB. */
const MAX_THREADS = 8;

export function unpackingWorkers(field: Field, packed: PackedVolume, cores = usableCores()): Workers {
  const count = Math.min(cores, MAX_THREADS, packed.payload.blocks.length);
  const threads = new Threads(unpackBlock, 'dist/runtime/node/unpack-thread.js', count);
  // A view would take the whole file along to the thread.
  packed.unpack = (block) => threads.run(() => ({ ...block, bytes: new Uint8Array(block.bytes) }));
  return {
    async *render(tasks) {
      const queue: Promise<Float32Array>[] = [];
      for (const task of tasks) {
        const isOwnGrid = !task.region && !field.hasCorrections && String(task.size) === String(field.card.grid);
        const values = isOwnGrid ? packed.voxels(task.first, task.count) : probeOf(field, task).values(task.params);
        values.catch(() => {}); // reported when its turn comes
        if (queue.push(values) > TILES_AHEAD) yield* queue.splice(0, 1);
      }
      yield* queue;
    },
    close: () => threads.close(),
  };
}
