import { isIP } from 'node:net';
import { createSecureContext, type ConnectionOptions, type SecureContextOptions } from 'node:tls';
import { refuse } from '../options.ts';

/** Finds a bad key or certificate before the job starts. The messages never show the value. */
export function usableTls<O extends SecureContextOptions>(tls: O | undefined): O | undefined {
  if (tls === undefined) return undefined;
  if (typeof tls !== 'object' || tls === null) {
    refuse("The tls option must be an object of Node's TLS options, such as { key, cert, ca }.");
  }
  try {
    createSecureContext(tls);
  } catch (error) {
    const { code = 'invalid' } = error as NodeJS.ErrnoException;
    refuse(
      `Node cannot use the tls option (${code}). Give the contents of key and cert, not their paths, and check that they belong together.`,
    );
  }
  return tls;
}

/** Reads a client's `tls` option. Undefined is plain TCP. */
export function clientTls(tls: boolean | ConnectionOptions = false): ConnectionOptions | undefined {
  return tls === false ? undefined : usableTls<ConnectionOptions>(tls === true ? {} : tls);
}

/** Node names the server in the handshake only when told to, and many hosts route by that name. */
export function namingServer(host: string, tls: ConnectionOptions): ConnectionOptions {
  return isIP(host) ? tls : { servername: host, ...tls };
}

/** Whether an error's code says that the two sides will never agree on TLS. */
export const isTlsRefusal = (code = ''): boolean =>
  /CERT|^UNABLE_TO_|^ERR_(SSL|TLS|OSSL)_/.test(code);
