import type { IMiddleware } from 'jupyterlab-vigil';

const DIRECTIVE = /^# (watch|unwatch): *(\S.*)$/gm;

interface IValue {
  data?: Record<string, string>;
  ename?: string;
}

/**
 * After `# watch: x + 1` in a cell, shows that value under every cell. The
 * expressions ride on the cell's own request, so in a Run All each cell shows
 * the values that it left, not those at the end of the queue.
 */
export function watchExpressions(): IMiddleware {
  const byKernel = new Map<string, Set<string>>();
  return {
    async execute(request, next, { kernel, publish }) {
      const { content } = request;
      if (content.silent || !content.store_history) {
        return next(request);
      }
      const watched = byKernel.get(kernel.id) ?? new Set();
      byKernel.set(kernel.id, watched);
      for (const [, verb, expression] of content.code.matchAll(DIRECTIVE)) {
        watched[verb === 'watch' ? 'add' : 'delete'](expression.trim());
      }
      const expressions = [...watched];
      content.user_expressions = {
        ...content.user_expressions,
        ...Object.fromEntries(expressions.map(each => [each, each]))
      };

      const reply = await next(request);
      if (reply.content.status === 'ok' && expressions.length) {
        const values = reply.content.user_expressions as Record<string, IValue>;
        const lines = expressions.map(
          each =>
            `${each} = ${values[each].data?.['text/plain'] ?? values[each].ename}`
        );
        publish('display_data', {
          data: { 'text/plain': lines.join('\n') },
          metadata: {}
        });
      }
      return reply;
    }
  };
}
