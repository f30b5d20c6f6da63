import { TidemarkError } from 'tidemark';

/** A package that only the users of one connector need to install. */
export interface OptionalPeer {
  readonly name: string;
  /** The versions that work, as an install command takes them, such as `'6'`. */
  readonly version: string;
}

/**
 * Loads an optional peer dependency for `owner`, such as `'kafkaSource'`, or throws
 * `MISSING_DEPENDENCY` with the command that installs it. `load` is `() => import('name')` with the
 * name spelt out, so that compilers and bundlers see it.
 */
export async function loadPeer<M>(
  owner: string,
  { name, version }: OptionalPeer,
  load: () => Promise<M>,
): Promise<M> {
  try {
    return await load();
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    // A package that is there, but lacks one of its own dependencies, speaks for itself.
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(`'${name}'`)) throw cause;
    throw new TidemarkError(
      'MISSING_DEPENDENCY',
      `${owner} needs the package ${name}, which is not installed. Install it with "npm install ${name}@${version}".`,
      { cause, retryable: false },
    );
  }
}
