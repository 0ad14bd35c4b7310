import { spawn } from 'node:child_process';

/** Opens a browser if someone is watching. Print the address too, since there may be none. */
export function openBrowser(url: string): void {
  if (!process.stderr.isTTY) return;
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open';
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
