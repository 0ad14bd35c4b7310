import { Random } from '../../numerics/random.ts';

/** A smooth texture from 0.1 to 0.9, known at every point. */
export function texture(seed = 0, finest = 0.9) {
  const random = new Random('texture', seed);
  const waves = Array.from({ length: 24 }, (_, i) => {
    const [frequency, angle] = [finest * 0.88 ** i, random.uniform(0, 7)];
    return [frequency * Math.cos(angle), frequency * Math.sin(angle), random.uniform(0, 7)];
  });
  return (x, y) =>
    0.5 + 0.4 * Math.tanh(waves.reduce((sum, [u, v, phase]) => sum + Math.sin(u * x + v * y + phase), 0) / 5);
}

/** An 8-bit picture of overlapping discs, which has edges as a photograph does. */
export function discs(width, height, seed = 0) {
  const random = new Random('discs', seed);
  const data = new Uint8Array(3 * width * height).fill(128);
  for (let n = 0; n < (width * height) / 500; n++) {
    const [cx, cy, radius, grey] = [width, height, 28, 150].map((most) => random.uniform(4, most));
    const colour = [0, 1, 2].map(() => grey + random.uniform(20, 90));
    for (let y = Math.max(0, Math.floor(cy - radius - 2)); y < Math.min(height, cy + radius + 2); y++) {
      for (let x = Math.max(0, Math.floor(cx - radius - 2)); x < Math.min(width, cx + radius + 2); x++) {
        const cover = Math.max(0, Math.min(1, (radius - Math.hypot(x - cx, y - cy)) / 2 + 0.5));
        for (let c = 0, i = 3 * (y * width + x); c < 3; c++, i++) data[i] += cover * (colour[c] - data[i]);
      }
    }
  }
  return { data, size: [width, height], channels: 3 };
}
