/** The command line's grammar. Each command's code is imported only when it is chosen. */
import { createRequire } from 'node:module';
import { Command, CommanderError, Option } from 'commander';
import { EXIT } from './exit.ts';
import { duration, name, names, wholeNumber } from './flags.ts';
import type { InspectFlags } from './inspect/inspect.ts';
import type { JobRequest, Overrides } from './load/load-job.ts';
import { parseParams } from './load/params.ts';
import type { PlanFormat } from './plan/plan.ts';
import type { FlinkFlags } from './run/run-on-flink.ts';
import type { RunFlags } from './run/run.ts';
import { explain } from './terminal/explain.ts';
import { say } from './terminal/messages.ts';

const { version } = createRequire(import.meta.url)('../../../package.json') as { version: string };

const RUN_NOTES = `
What follows -- is the job's own: "-- --input a.csv" gives it { input: 'a.csv' }.
Ctrl-C or SIGTERM stops the job cleanly; a second one exits at once.

Exit codes:
  0  the job finished or was stopped, or its output was closed
  1  the job failed while running
  2  the command line or the job's module is wrong
  3  the job could not start, as when a port or directory is in use`;

/** Carries out a command line, and returns the exit code. */
export async function runCommandLine(words: readonly string[]): Promise<number> {
  const divide = words.includes('--') ? words.indexOf('--') : words.length;
  let code: number = EXIT.ok;
  const request = (module: string, flags: Overrides): JobRequest => {
    const { parallelism, workers, checkpointDir, checkpointInterval, fromSavepoint, dropState } =
      flags;
    const overrides = {
      parallelism,
      workers,
      checkpointDir,
      checkpointInterval,
      fromSavepoint,
      dropState,
    };
    return { module, params: parseParams(words.slice(divide + 1)), overrides };
  };

  const program = new Command('tidemark')
    .description('Runs stream jobs, and shows their graphs and checkpoints.')
    .version(version)
    .exitOverride()
    .configureOutput({ outputError: (text) => say(text.replace(/^error: /, '').trimEnd()) });

  jobCommand(program, 'run', 'run a job')
    .addOption(
      new Option('--flink <url>', 'run on the Flink cluster at this URL, or on a "local" one')
        .argParser(name)
        .conflicts(['workers', 'ui']),
    )
    .option('--detach', 'leave the job to the Flink cluster once it is submitted')
    .option('--checkpoint-dir <dir>', 'keep checkpoints here, and resume from the last', name)
    .option('--checkpoint-interval <time>', 'time between checkpoints, such as 10s', duration)
    .option('--from-savepoint <path>', 'start from a savepoint', name)
    .option('--savepoint-on-stop <path>', 'write a savepoint when stopped by a signal', name)
    .option('--drop-state <name>', 'discard restored state; may be repeated', names)
    .option('--ui <port>', 'serve the dashboard; 0 picks a port', wholeNumber(0, 65_535))
    .option('--ui-host <host>', "the dashboard's address, in place of loopback", name)
    .option('--ui-allow-host <name>', 'a name that requests may use; may be repeated', names)
    .option('--no-progress', 'show no live line on a terminal')
    .addHelpText('after', RUN_NOTES)
    .action(
      async (
        module: string,
        flags: Overrides & RunFlags & Partial<FlinkFlags>,
        command: Command,
      ) => {
        if (flags.uiHost !== undefined && flags.ui === undefined)
          command.error('--ui-host needs --ui <port>.');
        if (flags.uiAllowHost && flags.ui === undefined)
          command.error('--ui-allow-host needs --ui <port>.');
        const { flink, detach, savepointOnStop } = flags;
        if (detach && (flink ?? 'local') === 'local')
          command.error('--detach needs --flink <url>. A local cluster ends with the command.');
        if (detach && savepointOnStop !== undefined)
          command.error('--savepoint-on-stop does not go with --detach, which stops no job.');
        const job = request(module, flags);
        if (flink === undefined) code = await (await import('./run/run.ts')).run(job, flags);
        else
          code = await (await import('./run/run-on-flink.ts')).runOnFlink(job, { ...flags, flink });
      },
    );

  jobCommand(program, 'plan', "print a job's graph and chains")
    .addOption(
      new Option('--format <format>', 'how to print it')
        .choices(['text', 'mermaid'])
        .default('text'),
    )
    .action(async (module: string, flags: Overrides & { format: PlanFormat }) => {
      code = await (await import('./plan/plan.ts')).plan(request(module, flags), flags.format);
    });

  program
    .command('inspect')
    .description('list checkpoints, and show what one holds')
    .argument('<path>', 'a checkpoint directory, or a checkpoint or savepoint file')
    .option('--checkpoint <id>', 'which one to show, in place of the latest', wholeNumber(0))
    .option('--operator <name>', 'show only the operators with this name or uid', name)
    .option('--key <key>', 'show only this key: text, a number, or a JSON array')
    .option('--limit <n>', 'most keys, splits or items to show of each', wholeNumber(0), 10)
    .showHelpAfterError('See tidemark inspect --help.')
    .action(async (path: string, flags: InspectFlags) => {
      code = await (await import('./inspect/inspect.ts')).inspect(path, flags);
    });

  try {
    await program.parseAsync(words[0] === 'inspect' ? words : words.slice(0, divide), {
      from: 'user',
    });
    return code;
  } catch (error) {
    if (!(error instanceof CommanderError)) say(explain(error));
    else if (error.exitCode === 0) return EXIT.ok;
    return EXIT.mistake;
  }
}

function jobCommand(program: Command, verb: string, description: string): Command {
  return program
    .command(verb)
    .description(description)
    .usage('<job> [options] [-- params]')
    .argument('<job>', 'a TypeScript or JavaScript module that exports defineJob(...)')
    .option('-p, --parallelism <n>', 'subtasks of each keyed operator', wholeNumber(1))
    .option('-w, --workers <n>', 'worker threads; also the default parallelism', wholeNumber(0))
    .showHelpAfterError(`See tidemark ${verb} --help. The job's own parameters go after --.`);
}
