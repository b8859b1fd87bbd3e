/** A terminal and an agent at work on a notebook that a page has open. */
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, type Server, test, textOf } from './support';
import { PanelPage } from './support/panel';

const AGENT = `
import asyncio, json, os, sys
from mcp import Client, StdioServerParameters

async def main():
    command = StdioServerParameters(command="jupyter", args=["vigil", "mcp"], env=dict(os.environ))
    async with Client(command) as client:
        for tool, arguments in json.loads(sys.argv[1]):
            print((await client.call_tool(tool, arguments)).content[0].text)

asyncio.run(main())
`;

async function shell(server: Server, ...words: string[]): Promise<string> {
  const options = { env: server.env, cwd: server.root };
  return (await promisify(execFile)(words[0], words.slice(1), options)).stdout;
}

function agent(server: Server, ...calls: [string, object][]): Promise<string> {
  return shell(server, 'python', '-c', AGENT, JSON.stringify(calls));
}

test('an open page shows a run and an edit live, and keeps its own edits @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'import os, time\nprint("begun", flush=True)\nwhile not os.path.exists("go"): time.sleep(0.02)',
    'print("ended")'
  ]);
  const { name } = notebook;
  const run = shell(server, 'jupyter', 'vigil', 'run', name);
  await notebook.expectStates('running', 'queued');
  await notebook.expectText(0, /begun/);
  fs.writeFileSync(path.join(server.root, 'go'), '');
  expect(await run).toBe('begun\nended\n');
  expect(textOf(server.readNotebook(name).cells[1].outputs)).toBe('ended\n');
  await notebook.expectText(1, /ended/);

  await agent(
    server,
    ['delete_cell', { path: name, index: 0 }],
    ['insert_and_exec', { path: name, source: '6 * 7', block_for: 60 }]
  );
  await notebook.expectText(1, /42/);
  await notebook.expectStates('done', 'done');

  await notebook.setSource(0, '"mine"');
  expect(
    await agent(server, ['set_cell', { path: name, index: 0, source: '1' }])
  ).toContain('unsaved edits');
  await notebook.command('docmanager:save');
  await expect(async () =>
    expect(server.readNotebook(name).cells[0].source).toEqual(['"mine"'])
  ).toPass();
  await expect(page.locator('.jp-Dialog')).toHaveCount(0);
});

test('a run with parameters shows in the page and the panel, and clears what it did not reach @long', async ({
  open,
  page,
  server
}) => {
  const notebook = await open([
    'assert "rate" not in dir(), rate',
    'print("old")'
  ]);
  await notebook.run(1);
  await notebook.expectText(1, /old/);
  await notebook.save();
  const words = [
    'vigil',
    'run',
    notebook.name,
    '-p',
    'rate',
    '<b>0.5</b>',
    '-o',
    notebook.name
  ];
  await expect(shell(server, 'jupyter', ...words)).rejects.toMatchObject({
    code: 1
  });

  await notebook.expectStates('done', 'error', 'skipped');
  await notebook.expectText(1, 'AssertionError');
  const panel = await PanelPage.show(page);
  await expect(panel.jobs.first()).toContainText('rate = "<b>0.5</b>"');
  await expect(panel.jobs.first()).toContainText('No cell is tagged');
  await notebook.save();
  const { cells } = server.readNotebook(notebook.name);
  expect(cells[0].metadata.tags).toEqual(['injected-parameters']);
  expect(cells[2].outputs).toEqual([]);
});
