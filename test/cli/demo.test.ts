import { expect, test, vi } from 'vitest';
import { show } from '../../cli/commands/demo/index.ts';

vi.mock('../../cli/commands/serve/index.ts', () => ({ serveUntilStopped: async () => 'http://127.0.0.1:8000' }));
vi.mock('../../cli/shared/browser.ts');

test('the demo ends its line with the address, so that a copy takes no punctuation along', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  await show('beam.onnx', 'target.npy');
  const text = write.mock.calls.join('');
  write.mockRestore();
  expect(text).toContain('http://127.0.0.1:8000/?target=target.npy\n');
});
