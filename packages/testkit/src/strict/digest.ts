/**
 * A hash of what a value holds, to tell whether it has changed or equals another. The order of
 * fields, map entries and set items does not count. Unlike the codec, it takes any value.
 */
export function digest(value: unknown, seen?: Map<object, number>): number {
  if (typeof value === 'string') return hashText(value);
  if (typeof value === 'number' && (value | 0) === value) return mix(1, value);
  if (typeof value === 'function') return 2;
  // oxlint-disable-next-line typescript/no-base-to-string
  if (!isObject(value)) return mix(3, hashText(String(value)));
  seen ??= new Map();
  let hash = seen.get(value);
  if (hash !== undefined) return hash;
  seen.set(value, 0);
  seen.set(value, (hash = hashContents(value, seen)));
  return hash;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function hashContents(value: object, seen: Map<object, number>): number {
  let hash = 4;
  if (Array.isArray(value)) {
    for (const item of value) hash = mix(hash, digest(item, seen));
  } else if (value instanceof Map || value instanceof Set) {
    for (const [key, item] of value.entries()) hash += mix(digest(key, seen), digest(item, seen));
  } else if (value instanceof Date) {
    hash = digest(value.getTime());
  } else if (ArrayBuffer.isView(value)) {
    for (const byte of new Uint8Array(value.buffer, value.byteOffset, value.byteLength))
      hash = mix(hash, byte);
  } else {
    // An instance can lead to a socket or a cache, which change by themselves. Only its own fields count.
    const prototype: unknown = Object.getPrototypeOf(value);
    const plain = prototype === Object.prototype || prototype === null;
    for (const [name, field] of Object.entries(value))
      hash += mix(hashText(name), plain || !isObject(field) ? digest(field, seen) : 0);
  }
  return hash | 0;
}

function hashText(text: string): number {
  let hash = 5;
  for (let i = 0; i < text.length; i++) hash = mix(hash, text.charCodeAt(i));
  return hash;
}

function mix(hash: number, next: number): number {
  const mixed = Math.imul(Math.imul(hash, 0x9e3779b1) ^ next, 0x85ebca6b);
  return mixed ^ (mixed >>> 15);
}
