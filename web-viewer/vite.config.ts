import { defaultClientConditions, defineConfig, type Rolldown } from 'vite';

/** Many static hosts do not know `.mjs`, and a browser refuses a module of the wrong type. */
function assetFileNames({ names }: Rolldown.PreRenderedAsset): string {
  return names[0]?.endsWith('.mjs') ? 'assets/[name]-[hash].js' : 'assets/[name]-[hash][extname]';
}

// Its advice on slow plugins would greet whoever installs on a busy machine.
const rolldownOptions = { output: { assetFileNames }, checks: { bundlerTimings: false } };

export default defineConfig({
  base: './',
  logLevel: 'warn',
  // With this condition onnxruntime takes the address of its wasm from us, so only the builds that we name are shipped.
  resolve: { conditions: ['onnxruntime-web-use-extern-wasm', ...defaultClientConditions] },
  worker: { format: 'es', rolldownOptions },
  build: {
    outDir: '../dist/web-viewer',
    emptyOutDir: true,
    assetsInlineLimit: 0,
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
    modulePreload: false,
    reportCompressedSize: false,
    rolldownOptions,
  },
});
