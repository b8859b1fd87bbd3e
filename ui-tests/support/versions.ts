import fs from 'node:fs';
import path from 'node:path';
import { BIN } from './server';

const manifest = path.join(BIN, '../share/jupyter/lab/static/package.json');
const { version } = JSON.parse(fs.readFileSync(manifest, 'utf8')).jupyterlab;

/** Whether the JupyterLab under test is older than 4.`minor`. */
export function isLabBefore(minor: number): boolean {
  return version.startsWith('4.') && Number(version.split('.')[1]) < minor;
}
