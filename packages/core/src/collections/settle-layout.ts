/** V8 fixes the size of a class's instances once it has made seven. */
const ENOUGH = 8;

/**
 * Keeps a class with many fields fast. V8 sizes instances by those that are alive when it decides.
 * If each job makes one and the earlier ones have been collected, it leaves room for no field, and
 * an instance with over a dozen then becomes a hash table. So this makes enough at once, on load.
 */
export function settleLayout(create: () => object): void {
  Array.from({ length: ENOUGH }, create);
}
