import { TidemarkError } from 'tidemark';

/** For a record that would not be read back as it was written. The job adds which record it is. */
export function unwritable(format: string, problem: string, remedy: string): TidemarkError {
  const message = `${format} cannot write this record: ${problem}. ${remedy}.`;
  return new TidemarkError('UNWRITABLE_RECORD', message, { retryable: false });
}
