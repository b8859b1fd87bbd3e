import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { BIN, CHECKOUT } from './server';

/**
 * Builds `examples/extension` against Vigil's npm package, and returns where.
 * The examples of `docs/reference/plugins.md` go in too, and show as `window.docs`.
 */
export function buildExample(): string {
  // Inside the checkout, so that its other dependencies are found above it.
  const folder = path.join(CHECKOUT, '.scratch', 'example');
  const vigil = path.join(folder, 'node_modules', 'jupyterlab-vigil');
  const tools = path.join(CHECKOUT, 'node_modules', '.bin');
  const env = {
    ...process.env,
    PATH: [BIN, tools, process.env.PATH].join(path.delimiter)
  };
  const run = (command: string, cwd: string) => {
    try {
      return execSync(command, {
        cwd,
        env,
        encoding: 'utf8',
        stdio: 'pipe'
      }).trim();
    } catch (error: any) {
      throw new Error(`${command}:\n${error.stdout}${error.stderr}`);
    }
  };
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(vigil, { recursive: true });
  for (const name of ['package.json', 'tsconfig.json', 'src']) {
    const source = path.join(CHECKOUT, 'examples', 'extension', name);
    fs.cpSync(source, path.join(folder, name), { recursive: true });
  }
  const archive = run(`npm pack --silent "${CHECKOUT}"`, vigil);
  run(`tar -xzf ${archive} --strip-components=1`, vigil);

  const page = fs.readFileSync(
    path.join(CHECKOUT, 'docs/reference/plugins.md'),
    'utf8'
  );
  const exports = [...page.matchAll(/^```tsx?\n(.*?)^```/gms)].map(
    ([, code], n) => {
      fs.writeFileSync(path.join(folder, 'src', `docs${n}.tsx`), code);
      return `export * from './docs${n}';`;
    }
  );
  fs.writeFileSync(path.join(folder, 'src', 'docs.ts'), exports.join('\n'));
  fs.appendFileSync(
    path.join(folder, 'src', 'index.ts'),
    "import * as docs from './docs';\nObject.assign(window, { docs });\n"
  );
  run('npm run --silent build', folder);
  return path.join(folder, 'labextension');
}
