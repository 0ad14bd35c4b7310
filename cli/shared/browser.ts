import { spawn } from 'node:child_process';

/** Opens a browser if someone is watching. Print the address too, since there may be none. */
export function openBrowser(url: string): void {
  if (!process.stderr.isTTY) return;
  // Explorer would take an address with `=` in it for a folder.
  const openers: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };
  const [opener, ...words] = openers[process.platform] ?? ['xdg-open'];
  spawn(opener, [...words, url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref();
}
