/** The wiring of the `ws` network: a Watts-Strogatz graph (1998), made acyclic. */
import type { Random } from '../../../../numerics/random.ts';

/** Each node starts joined to this many on either side of it in a ring. */
const REACH = 2;
const REWIRING = 0.75;

/** The neighbours of each node. */
export function wattsStrogatz(count: number, random: Random): Set<number>[] {
  const neighbours = Array.from({ length: count }, () => new Set<number>());
  const join = (a: number, b: number): void => {
    neighbours[a].add(b);
    neighbours[b].add(a);
  };
  const nodes = [...neighbours.keys()];
  const ring = Array.from({ length: REACH }, (_, i) => nodes.map((node) => [node, (node + i + 1) % count])).flat();
  for (const [a, b] of ring) join(a, b);
  for (const [a, b] of ring) {
    const strangers = nodes.filter((node) => node !== a && !neighbours[a].has(node));
    if (random.uniform() >= REWIRING || strangers.length === 0) continue;
    neighbours[a].delete(b);
    neighbours[b].delete(a);
    join(a, strangers[random.integer(strangers.length)]);
  }
  return neighbours;
}

/**
 * The nodes that feed each node, in ascending order. Edges run from lower to higher numbers. Node 0 feeds one node
 * at random and every node that nothing else feeds, so it is the only source and the graph is always connected.
 */
export function predecessors(count: number, random: Random): number[][] {
  const neighbours = wattsStrogatz(count, random);
  neighbours[1 + random.integer(count - 1)].add(0);
  return neighbours.map((joined, node) => {
    const lower = [...joined].filter((other) => other < node).sort((a, b) => a - b);
    return lower.length > 0 || node === 0 ? lower : [0];
  });
}
