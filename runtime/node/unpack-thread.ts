/** The entry point of a thread that unpacks blocks. */
import { unpackBlock } from '../model/packed/block.ts';
import { serveThread } from './threads.ts';

serveThread(unpackBlock);
