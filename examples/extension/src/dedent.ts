import type { IMiddleware } from 'jupyterlab-vigil';

function withoutCommonIndent(code: string): string {
  const lines = code.split('\n');
  const filled = lines.filter(line => line.trim());
  let indent = filled[0]?.match(/^[ \t]*/)?.[0] ?? '';
  while (!filled.every(line => line.startsWith(indent))) {
    indent = indent.slice(0, -1);
  }
  return lines.map(line => line.slice(indent.length)).join('\n');
}

/** Lets code that was pasted from inside a function run as it is. */
export const dedent: IMiddleware = {
  execute(request, next) {
    request.content.code = withoutCommonIndent(request.content.code);
    return next(request);
  }
};
