import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { aptInstall } from '../../../../test/support/servers/apt.ts';

/** The path of a program on PATH. If it is missing, its Debian package is installed. */
export async function installed(program, debianPackage = program) {
  const find = () =>
    process.env.PATH.split(delimiter)
      .map((folder) => join(folder, program))
      .find(existsSync);
  if (!find()) await aptInstall(debianPackage);
  return find();
}

export async function launchBrowser() {
  return chromium.launch({
    executablePath: await installed('chromium'),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  });
}
