import { TidemarkError } from 'tidemark';
import { isTlsRefusal } from '../../network/tls.ts';

/** What the client's errors, and Node's inside them, may carry. */
interface Fault extends Error {
  readonly code?: string;
  readonly errors?: readonly unknown[];
  /** The name of an error that a broker answered with. */
  readonly apiId?: string;
  readonly canRetry?: boolean;
  readonly serverErrorMessage?: string | null;
}

/** An error and all that it wraps, outermost first. */
function unwrap(error: unknown): Fault[] {
  if (!(error instanceof Error)) return [];
  const { cause, errors = [] } = error as Fault;
  return [error, ...[cause, ...errors].flatMap(unwrap)];
}

/** The innermost cause, on one line. */
export function causeOf(error: unknown): string {
  const fault = unwrap(error).at(-1);
  const text = fault?.serverErrorMessage ?? fault?.message ?? String(error);
  const line = text.replaceAll(/\p{Cc}+/gu, ' ').replace(/[. ]+$/, '');
  return fault?.apiId ? `${line} (${fault.apiId})` : line;
}

/**
 * The error to end with, if trying again cannot help. `failure` starts its message, such as
 * `'Could not read orders from 127.0.0.1:9092'`.
 */
export function lastingFault(error: unknown, failure: string): TidemarkError | undefined {
  if (error instanceof TidemarkError) return error;
  const fatal = (code: Uppercase<string>, fault: Fault, remedy: string) =>
    new TidemarkError(code, `${failure}: ${causeOf(fault)}. ${remedy}.`, {
      cause: error,
      retryable: false,
    });
  for (const fault of unwrap(error)) {
    const { apiId, canRetry, code = '' } = fault;
    if (code.endsWith('_UNSUPPORTED_COMPRESSION')) {
      const remedy = 'zstd needs Node 22.15 or later; gzip, snappy and lz4 work on any';
      return fatal('KAFKA_UNSUPPORTED_CODEC', fault, remedy);
    }
    // The WebAssembly codecs trap on bytes that they cannot read, and zlib gives a code.
    if (fault.name === 'RuntimeError' || code.startsWith('Z_')) {
      const remedy = 'A batch is damaged, or compressed in a way that the client cannot read';
      return fatal('KAFKA_UNSUPPORTED_CODEC', fault, remedy);
    }
    if (isTlsRefusal(code)) {
      return fatal('KAFKA_ACCESS_DENIED', fault, 'Check the tls option, and its ca above all');
    }
    if (apiId === undefined || canRetry) continue;
    if (/SASL|AUTHORIZATION/.test(apiId)) {
      return fatal('KAFKA_ACCESS_DENIED', fault, "Check the sasl option and the account's rights");
    }
    const remedy = apiId.endsWith('_TOO_LARGE')
      ? "Raise the topic's max.message.bytes, or make the records or batchBytes smaller"
      : "Check the topic's settings and the broker's log";
    return fatal('KAFKA_REFUSED', fault, remedy);
  }
  return undefined;
}

/** Thrown inside a retry. A topic can seem to be missing while it is made or its broker starts. */
export class MissingTopic extends Error {
  constructor(topic: string) {
    super(`there is no topic "${topic}"`);
  }
}
