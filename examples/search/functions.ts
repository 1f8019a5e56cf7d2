/** Stands where an embedding model would: it counts each text's runs of three letters. */
export function embed(texts: string[]): Float32Array[] {
  return texts.map((text) => {
    const vector = new Float32Array(64);
    for (const [, run = ""] of text.toLowerCase().matchAll(/(?=(\w{3}))/g)) {
      vector[[...run].reduce((hash, letter) => hash * 37 + letter.charCodeAt(0), 0) % 64]! += 1;
    }
    return vector;
  });
}
