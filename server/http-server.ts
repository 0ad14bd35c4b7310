/** Node's HTTP server, with a start that explains its failure and a stop that cuts no answer short. */

import { once } from 'node:events';
import { type RequestListener, Server, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6, type Socket } from 'node:net';
import { InputError, messageOf } from '../formats/errors.ts';

export class HttpServer extends Server {
  readonly #sockets = new Set<Socket>();
  readonly #unsent = new Set<ServerResponse>();

  constructor(listener: RequestListener) {
    // Longer than a proxy keeps an idle connection, so that it is never the service that closes one under a request.
    super({ keepAliveTimeout: 75_000 }, listener);
    this.on('connection', (socket) => this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket))));
    this.on('request', (_, response) => {
      this.#unsent.add(response.once('close', () => this.#unsent.delete(response)));
    });
  }

  /** @returns the address for a browser on this machine */
  async start(port: number, host: string): Promise<string> {
    await once(this.listen(port, host), 'listening').catch((error) => {
      throw new InputError(
        `Cannot listen on ${host}, port ${port} (${messageOf(error)}): choose another with --port or --host.`,
      );
    });
    const shown = ['0.0.0.0', '::'].includes(host) ? 'localhost' : isIPv6(host) ? `[${host}]` : host;
    return `http://${shown}:${(this.address() as AddressInfo).port}`;
  }

  /** Node, in `close` too, calls a connection idle once its answer is written, though it may not all be sent. */
  override closeIdleConnections(): void {
    if (![...this.#unsent].some((response) => response.writableEnded)) super.closeIdleConnections();
  }

  /** Takes no new connections, and gives the answers under way until the deadline. */
  async drain(timeoutMs: number): Promise<void> {
    const sweep = setInterval(() => {
      this.closeIdleConnections();
      // Browsers connect before they have anything to ask, and Node never calls such a connection idle.
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
    }, 20);
    const deadline = setTimeout(() => this.closeAllConnections(), timeoutMs);
    await new Promise((done) => this.close(done));
    clearInterval(sweep);
    clearTimeout(deadline);
  }
}
