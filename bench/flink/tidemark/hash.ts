/** 32-bit hashes, the same as those of Digest.java. */

export function mix(hash: number, value: number): number {
  const product = Math.imul((Math.imul(hash, 31) + value) | 0, 0x9e3779b1 | 0);
  return product ^ (product >>> 15);
}

export function mix4(a: number, b: number, c: number, d: number): number {
  return mix(mix(mix(a, b), c), d);
}

export function text(value: string): number {
  let hash = 0;
  for (let i = 0; i < value.length; i++) hash = (Math.imul(hash, 31) + value.charCodeAt(i)) | 0;
  return hash;
}
