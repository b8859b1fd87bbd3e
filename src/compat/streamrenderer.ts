/**
 * Draws long streams in blocks. JupyterLab draws a stream as one text, so each new line costs a layout
 * of all the others, which takes seconds for a few megabytes.
 */
import {
  errorRendererFactory,
  type IOutputModel,
  type IRenderMime,
  type IRenderMimeRegistry,
  renderError,
  renderText,
  textRendererFactory
} from '@jupyterlab/rendermime';
import { PaintScheduler } from '../output/paintscheduler';
import { copySlice, cutBefore, stripEscapes } from '../output/text';
import {
  type IStreamChange,
  type IStreamText,
  streamTextOf
} from '../shared/newerapi';
import { expectPart, wrapMethod } from './patch';

/** The length from which a stream is drawn in blocks. Shorter text is left to JupyterLab. */
const LONG = 8000;
/** About how many characters a block holds. It ends at the end of a line. */
const BLOCK = 4000;
/** A line longer than this is broken across blocks. */
const MAX_BLOCK = 64_000;
/** The lines, or the characters, past which blocks that are out of view are not laid out. */
const LAZY_LINES = 2000;
const LAZY_SIZE = 50_000;
/** Blocks are grouped, since in each frame the browser checks every lazy one whose group is in view. */
const BLOCKS_PER_GROUP = 32;
// eslint-disable-next-line no-control-regex
const STYLES = /\x1b\[[\d;]*m/g;
// eslint-disable-next-line no-control-regex
const NEEDS_MARKUP = /\x1b|:\/\/|www\./;
const MAY_HOLD_PATH = /[/\\]/;

interface IBlock {
  readonly node: HTMLElement;
  readonly text: string;
  readonly lines: number;
  /** The colour codes in force at its start and at its end. */
  readonly before: string;
  readonly after: string;
}

function blockEnd(text: string, start: number): number {
  const stretch = text.slice(start, start + MAX_BLOCK + 1);
  return (
    start + (stretch.indexOf('\n', BLOCK) + 1 || cutBefore(stretch, MAX_BLOCK))
  );
}

function countLines(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) {
    count++;
  }
  return count;
}

function linesOf(blocks: IBlock[]): number {
  return blocks.reduce((sum, block) => sum + block.lines, 0);
}

/** Sets the height that the browser assumes for a node while it is not laid out. */
function estimateHeight(node: HTMLElement, blocks: IBlock[]): void {
  node.style.containIntrinsicHeight = `auto ${linesOf(blocks) || 1}lh`;
}

function stylesAfter(text: string): string {
  const reset = Math.max(
    0,
    text.lastIndexOf('\x1b[0m'),
    text.lastIndexOf('\x1b[m')
  );
  const codes = (text.slice(reset).match(STYLES) ?? []).slice(-16).join('');
  return codes === '\x1b[0m' ? '' : codes;
}

/** Adds colours and links to the blocks of all outputs, in the page's spare time. */
const scheduler = new PaintScheduler();

/** Draws one long stream as blocks of text, and keeps the blocks that have not changed. */
class Blocks {
  constructor(
    private _host: HTMLElement,
    private _options: IRenderMime.IRendererOptions,
    private _linksFiles: boolean
  ) {
    // This sanitizer makes JupyterLab 4.7 render synchronously, and cancel any rendering under way.
    this._sanitizer = Object.create(_options.sanitizer, {
      getIncrementalAutolink: { value: () => false }
    });
    void renderText({ host: _host, sanitizer: this._sanitizer, source: '' });
    _host.replaceChildren(this._pre);
  }

  /** How many characters it shows. */
  length = 0;

  show(text: string): void {
    let start = 0;
    let kept = 0;
    // The last block may have grown.
    for (const block of this._blocks.slice(0, -1)) {
      if (text.slice(start, start + block.text.length) !== block.text) {
        break;
      }
      start += block.text.length;
      kept++;
    }
    this.length = text.length;
    this._replace(kept, text.slice(start));
  }

  /** Shows more text. Reading the whole stream, as `show` does, makes the browser copy all of it. */
  append(text: string): void {
    this.length += text.length;
    this._replace(this._blocks.length - 1, this._blocks.at(-1)!.text + text);
  }

  /** Draws `text` in place of all but the first `kept` blocks. */
  private _replace(kept: number, text: string): void {
    for (const block of this._blocks.splice(kept)) {
      block.node.remove();
      this._plain.delete(block);
    }
    while (this._pre.lastChild && !this._pre.lastChild.firstChild) {
      this._pre.lastChild.remove();
    }
    for (let start = 0; start < text.length;) {
      start += this._add(copySlice(text, start, blockEnd(text, start)));
    }
    this._pre.classList.toggle(
      'jp-Vigil-lazy',
      linesOf(this._blocks) > LAZY_LINES || this.length > LAZY_SIZE
    );
    if (this._plain.size) {
      this._decorate(0);
      scheduler.request(this._decorate);
    }
  }

  private _add(text: string): number {
    const node = document.createElement('span');
    const before = this._blocks.at(-1)?.after ?? '';
    const hasMarkup =
      before ||
      NEEDS_MARKUP.test(text) ||
      (this._linksFiles && MAY_HOLD_PATH.test(text));
    const after = hasMarkup ? stylesAfter(before + text) : '';
    const block = { node, text, lines: countLines(text), before, after };
    node.className = 'jp-Vigil-block';
    estimateHeight(node, [block]);
    node.textContent = hasMarkup ? stripEscapes(text) : text;
    this._place(block);
    if (hasMarkup) {
      this._plain.add(block);
    }
    return text.length;
  }

  private _place(block: IBlock): void {
    const place = this._blocks.length % BLOCKS_PER_GROUP;
    if (!place) {
      this._pre.append(document.createElement('span'));
    }
    const group = this._pre.lastChild as HTMLElement;
    group.className = 'jp-Vigil-blocks';
    group.append(block.node);
    this._blocks.push(block);
    estimateHeight(group, this._blocks.slice(-place - 1));
  }

  /** Adds colours and links to blocks, last block first. Returns whether all are done. */
  private _decorate = (until: number): boolean => {
    for (const block of [...this._plain].reverse()) {
      block.node.replaceChildren();
      (this._linksFiles ? renderError : renderText)({
        ...this._options,
        host: block.node,
        sanitizer: this._sanitizer,
        source: block.before + block.text
      }).catch(console.warn);
      this._plain.delete(block);
      if (performance.now() > until) {
        break;
      }
    }
    return !this._plain.size || this._pre.parentNode !== this._host;
  };

  private _blocks: IBlock[] = [];
  private _plain = new Set<IBlock>();
  private _pre = document.createElement('pre');
  private _sanitizer: IRenderMime.ISanitizer;
}

function withBlocks(
  renderer: IRenderMime.IRenderer,
  options: IRenderMime.IRendererOptions,
  linksFiles: boolean
): IRenderMime.IRenderer {
  let blocks: Blocks | null = null;
  let followed: IStreamText | undefined;
  const onChanged = (
    stream: IStreamText,
    { type, start, value }: IStreamChange
  ): void => {
    if (type === 'insert' && start === blocks!.length) {
      blocks!.append(value);
    } else {
      blocks!.show(stream.text);
    }
  };
  wrapMethod(
    renderer,
    'RenderedText',
    'renderModel',
    renderShort => async model => {
      const text = String(model.data[options.mimeType]);
      // A traceback is drawn once, so blocks would gain nothing.
      const isLong =
        text.length >= LONG && !('application/vnd.jupyter.error' in model.data);
      const stream = isLong ? streamTextOf(model as IOutputModel) : undefined;
      if (stream && stream === followed) {
        return;
      }
      followed?.changed.disconnect(onChanged, renderer);
      followed = stream;
      stream?.changed.connect(onChanged, renderer);
      if (!isLong) {
        blocks = null;
        return renderShort(model);
      }
      (blocks ??= new Blocks(renderer.node, options, linksFiles)).show(text);
    }
  );
  return renderer;
}

/** Makes JupyterLab's own stream renderers use blocks. Another extension's are left alone. */
export function drawLongStreamsInBlocks(registry: IRenderMimeRegistry): void {
  const parts = {
    errorRendererFactory,
    renderError,
    renderText,
    textRendererFactory
  };
  const hasParts = Object.entries(parts).every(([name, part]) =>
    expectPart(!!part, `${name} of @jupyterlab/rendermime`)
  );
  for (const name of hasParts ? ['stdout', 'stderr'] : []) {
    const mimeType = `application/vnd.jupyter.${name}`;
    const stock = registry.getFactory(mimeType);
    if (stock === textRendererFactory || stock === errorRendererFactory) {
      registry.addFactory(
        {
          ...stock,
          mimeTypes: [mimeType],
          createRenderer: options =>
            withBlocks(
              stock.createRenderer(options),
              options,
              stock === errorRendererFactory
            )
        },
        registry.getRank(mimeType)
      );
    }
  }
}
