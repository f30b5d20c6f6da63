/** Compiles the Java projects named on the command line, with every warning an error. */
import { compileProject } from './index.ts';

for (const project of process.argv.slice(2)) await compileProject(project);
