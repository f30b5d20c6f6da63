/**
 * V8 optimises a call site for the functions it has seen there, and all closures made from one
 * piece of source share their call sites. After a few jobs, the call from `map` to the user's
 * function would go anywhere and could not be inlined. So each operator instance runs its own copy
 * of the per-record code, its kernel, and a whole chain compiles to something like one loop.
 *
 * A kernel is a function that makes a closure. It may use its parameters and globals, and nothing
 * else. The copy is of our own source text: no text of the user's goes into it.
 *
 * Two habits of kernels are for the compiler's sake. They compare flags with `=== true`, since V8
 * does not know that a field is a boolean and would test it for every falsy value. And they look
 * for `then` before `instanceof Promise`: that look folds away for a known shape, while
 * `instanceof` walks the prototypes and forces a short-lived record onto the heap.
 */

type Kernel = (...parameters: never[]) => unknown;

/** Gives a kernel that behaves exactly like the one passed in. */
export type Specialize = <K extends Kernel>(kernel: K) => K;

/** Shares the kernels, which starts sooner and runs slower. */
export const shareKernels: Specialize = (kernel) => kernel;

let copies = 0;

/** Copies the kernel, or shares it where code generation is disabled or the source was instrumented. */
export const copyKernels: Specialize = <K extends Kernel>(kernel: K): K => {
  let copy: K | undefined;
  return ((...parameters: never[]) => {
    try {
      return (copy ??= copyOf(kernel))(...parameters);
    } catch {
      return kernel(...parameters);
    }
  }) as K;
};

function copyOf<K extends Kernel>(kernel: K): K {
  // The number defeats V8's compilation cache. `__name` is a helper that esbuild injects.
  // The URL names the copy in stack traces and profiles.
  const source = `'use strict'; return ${kernel.toString()} // ${copies++}\n//# sourceURL=tidemark:${kernel.name}`;
  // oxlint-disable-next-line typescript/no-implied-eval
  return new Function('__name', source)((named: unknown) => named) as K;
}

/** Specializes each kernel once, for things of a kind that feed one chain: every copy costs compiling. */
export function onceEach(specialize: Specialize): Specialize {
  const known = new Map<Kernel, Kernel>();
  return <K extends Kernel>(kernel: K) => {
    if (!known.has(kernel)) known.set(kernel, specialize(kernel));
    return known.get(kernel) as K;
  };
}
