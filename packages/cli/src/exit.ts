/** What the command's exit codes mean. docs/command.md promises them. */
export const EXIT = {
  ok: 0,
  /** The job failed while running, or a checkpoint could not be read. */
  failed: 1,
  /** The command line or the job's module is wrong. */
  mistake: 2,
  /** The job is sound, but something it needs to start is not. */
  cannotStart: 3,
} as const;
