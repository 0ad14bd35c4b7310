// Trains an MR-Net on points that gather where the picture changes fastest.
// Usage: node mrnet-sampler.mjs photo.png photo.onnx [seconds]
import { trainMrNet } from 'fieldcast/trainer';

const [photo, output, seconds = 30] = process.argv.slice(2);

/** Every pixel's centre, and a second point in each pixel that differs much from its neighbours. */
function edgeSampler({ data, size: [width, height], channels }, random) {
  const at = (x, y) => data[(Math.min(y, height - 1) * width + Math.min(x, width - 1)) * channels];
  const coords = [];
  const add = (x, y) => coords.push((2 * x) / width - 1, (2 * y) / height - 1);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      add(x + 0.5, y + 0.5);
      const change = Math.hypot(at(x + 1, y) - at(x, y), at(x, y + 1) - at(x, y));
      if (change > 0.05) add(x + random.uniform(), y + random.uniform());
    }
  }
  return Float32Array.from(coords);
}

await trainMrNet(photo, {
  output,
  time: Number(seconds),
  sampler: edgeSampler,
  reporter: {
    stage: ({ stage, points, psnr }) => console.log(`stage ${stage}: ${points} points, ${psnr.toFixed(1)} dB`),
  },
});
