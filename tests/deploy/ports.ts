import { once } from 'node:events';
import net from 'node:net';

export async function freePorts(count: number): Promise<number[]> {
  const probes = Array.from({ length: count }, () =>
    net.createServer().listen(0, '127.0.0.1')
  );
  await Promise.all(probes.map(probe => once(probe, 'listening')));
  const ports = probes.map(probe => (probe.address() as net.AddressInfo).port);
  await Promise.all(probes.map(probe => once(probe.close(), 'close')));
  return ports;
}
