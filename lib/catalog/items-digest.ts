import { hash } from 'node:crypto';

/** The XOR of the SHA-256 of each item's line. Order does not matter, and no two lines are equal, so none cancels another. */
export class ItemsDigest {
  readonly #sum: Buffer;

  constructor(hex = '0'.repeat(64)) {
    this.#sum = Buffer.from(hex, 'hex');
  }

  /** Adds a line that it lacks, or takes out one that it has. */
  toggle(line: string): void {
    const digest = hash('sha256', line, 'buffer');
    for (let at = 0; at < 32; at += 4) this.#sum.writeInt32LE(this.#sum.readInt32LE(at) ^ digest.readInt32LE(at), at);
  }

  get hex(): string {
    return this.#sum.toString('hex');
  }
}
