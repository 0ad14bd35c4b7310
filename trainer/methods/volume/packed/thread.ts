/** The entry point of a thread that packs blocks. */
import { serveThread } from '../../../../runtime/node/threads.ts';
import { packBlock } from './block.ts';

serveThread(packBlock);
