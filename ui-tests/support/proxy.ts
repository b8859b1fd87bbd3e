import { once } from 'node:events';
import net from 'node:net';
import type { Server } from './server';

/** A local TCP proxy to the test's server that can stall, as a sleeping laptop's network does. */
export class StallingProxy {
  static async start(server: Server): Promise<StallingProxy> {
    const proxy = new StallingProxy(new URL(server.url));
    await once(proxy._listener.listen(0, '127.0.0.1'), 'listening');
    return proxy;
  }

  private constructor(target: URL) {
    this._listener = net.createServer(client => {
      const upstream = net.connect(Number(target.port), target.hostname);
      client.on('data', data => {
        if (this.refused?.test(data.toString('latin1', 0, 200))) {
          upstream.destroy();
          client.end('HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n');
        }
      });
      this._relay(client, upstream);
      this._relay(upstream, client);
    });
  }

  /** Requests whose start matches are answered with 403. */
  refused: RegExp | null = null;

  get url(): string {
    return `http://127.0.0.1:${(this._listener.address() as net.AddressInfo).port}`;
  }

  /** Nothing passes, not even the news that a socket has closed. */
  stall(): void {
    this._held ??= [];
  }

  resume(): void {
    const held = this._held ?? [];
    this._held = null;
    held.forEach(step => step());
  }

  /** What was held is lost, with every connection. New ones work. */
  cut(): void {
    this._held = null;
    this._sockets.forEach(socket => socket.destroy());
  }

  stop(): void {
    this.cut();
    this._listener.close();
  }

  private _relay(from: net.Socket, to: net.Socket): void {
    const pass = (step: () => void) =>
      this._held ? this._held.push(step) : step();
    this._sockets.add(from);
    from.allowHalfOpen = true;
    from.on('data', data => pass(() => to.write(data)));
    from.on('end', () => pass(() => to.end()));
    from.on('error', () => pass(() => to.destroy()));
    from.on('close', () => this._sockets.delete(from));
  }

  private _held: (() => void)[] | null = null;
  private _listener: net.Server;
  private _sockets = new Set<net.Socket>();
}
