/** The flags for a canvas's network, which drawing and fitting share. The library checks their values. */

import type { Command } from 'commander';
import { addSpellings } from '../../shared/command.ts';
import { integerFrom, parseNumber, parsePositive } from '../../shared/flags.ts';

/**
 * Call it after the other flags, since it adds the spellings.
 *
 * @param usual the defaults that differ between drawing and fitting, in words
 */
export function addNetworkFlags(
  command: Command,
  usual: Record<'variant' | 'width' | 'init' | 'latent', string>,
): Command {
  command
    .optionsGroup('Network:')
    .option('--variant <network>', `mlp, conv, ws, simple or siren (default: ${usual.variant})`)
    .option('--width <units>', `of a layer (default: ${usual.width})`, integerFrom(1))
    .option('--nodes <count>', 'of the ws graph (default: 10)', integerFrom(1))
    .option('--wiring <name>', 'a ws node reads all the nodes that feed it, or the first (default: all)')
    .option('--activations <name>', 'fixed, random, or one name such as gelu for every slot')
    .option('--final-activation <name>', 'sigmoid, tanh or none')
    .option('--init <name>', `balanced, normal, uniform, dip or siren (default: ${usual.init})`)
    .option('--init-std <number>', 'of normal and balanced; more is busier (default: 1)', parseNumber)
    .option('--init-mean <number>', 'of normal (default: 0)', parseNumber)
    .option('--init-min <number>', 'of uniform (default: -2)', parseNumber)
    .option('--init-max <number>', 'of uniform (default: 2)', parseNumber)
    .option('--weight-seed <number>', 'other weights in the same architecture', integerFrom(0))
    .option('--latent-size <count>', `0 for no latent (default: ${usual.latent})`, integerFrom(0))
    .option('--scale <factor>', 'on the coordinates and the latent', parsePositive)
    .option('--fourier <bands>', 'octaves of Fourier encoding; 0 for none', integerFrom(0));
  addSpellings(command, { network: 'variant', conf: 'config' });
  return command;
}
