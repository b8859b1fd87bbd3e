/** Defers work on an element until it is in view. */
const waiting = new WeakMap<Element, Set<() => void>>();
let observer: IntersectionObserver | undefined;

function onChange(entries: IntersectionObserverEntry[]): void {
  for (const { isIntersecting, target } of entries) {
    if (isIntersecting) {
      const callbacks = waiting.get(target);
      stopWaitingForView(target);
      callbacks?.forEach(callback => callback());
    }
  }
}

/** Calls `callback` after the next frame that shows `node`. Asking again before then adds no call. */
export function whenInView(node: Element, callback: () => void): void {
  if (!waiting.has(node)) {
    waiting.set(node, new Set());
    (observer ??= new IntersectionObserver(onChange)).observe(node);
  }
  waiting.get(node)!.add(callback);
}

export function stopWaitingForView(node: Element): void {
  waiting.delete(node);
  observer?.unobserve(node);
}
