/** Seeded random numbers (Chris Doty-Humphrey's sfc32), the same on every platform. */
export class Random {
  readonly #state = new Uint32Array([0x9e3779b9, 0x243f6a88, 0xb7e15162, 1]);

  /** Different keys give unrelated streams: `new Random(seed, 'batch', step)`. */
  constructor(...keys: (number | string)[]) {
    for (const character of keys.join('/')) {
      this.#state[0] ^= character.charCodeAt(0);
      this.uniform();
      this.uniform();
    }
    for (let i = 0; i < 12; i++) this.uniform();
  }

  /** In [low, high). */
  uniform(low = 0, high = 1): number {
    const s = this.#state;
    const result = (s[0] + s[1] + s[3]++) >>> 0;
    s[0] = s[1] ^ (s[1] >>> 9);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 21) | (s[2] >>> 11)) + result;
    return low + ((high - low) * result) / 2 ** 32;
  }

  /** From 0 to count - 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  /** `taken` distinct integers below `count`, in random order; all of them if there are no more. */
  choose(count: number, taken = count): number[] {
    // A Fisher-Yates shuffle that stores only the entries it has moved, so `count` may be huge.
    const moved = new Map<number, number>();
    return Array.from({ length: Math.min(count, taken) }, (_, i) => {
      const j = i + this.integer(count - i);
      const chosen = moved.get(j) ?? j;
      moved.set(j, moved.get(i) ?? i);
      return chosen;
    });
  }
}
