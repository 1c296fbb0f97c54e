import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium } from 'playwright-core';

export const chromiumPath = ['chromium', 'chromium-browser', 'google-chrome']
  .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
  .find(existsSync);

/** A headless browser that makes no requests of its own, and can reach nothing but 127.0.0.1. */
export function launchBrowser(): Promise<Browser> {
  if (!chromiumPath) throw new Error('There is no chromium on PATH. Install it to test the pages.');
  return chromium.launch({
    executablePath: chromiumPath,
    // In the C locale, Chromium calls a download "download" unless its name is ASCII.
    env: { ...process.env, LC_ALL: 'C.UTF-8' },
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--no-first-run',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}
