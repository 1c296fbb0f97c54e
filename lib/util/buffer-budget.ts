export interface Lease {
  buffer: Buffer;
  release(): void;
}

/** From this size a buffer is kept for the next file: the garbage collector frees large ones too late. */
const WORTH_KEEPING = 2 ** 20;

/** One bound on the bytes held by all files in flight, served first come, first served. */
export class BufferBudget {
  readonly #total: number;
  readonly #waiting: { cost: number; admit(): void }[] = [];
  #spare: Buffer[] = [];
  #used = 0;

  constructor(total: number) {
    this.#total = total;
  }

  /** A holder must be able to finish without another lease. Two of any size fit, so that a huge file still overlaps. */
  async take(size: number): Promise<Lease> {
    const capacity = size < WORTH_KEEPING ? size : Math.ceil(size / WORTH_KEEPING) * WORTH_KEEPING;
    const cost = Math.min(capacity, this.#total / 2);
    await new Promise<void>((admit) => {
      this.#waiting.push({ cost, admit });
      this.#admit();
    });
    const whole = this.#allocate(capacity);
    return {
      buffer: whole.subarray(0, size),
      release: () => {
        this.#used -= cost;
        if (capacity >= WORTH_KEEPING) this.#spare.push(whole);
        this.#admit();
      },
    };
  }

  /** Lets go of the buffers that are not in use. */
  trim(): void {
    this.#spare = [];
  }

  #allocate(capacity: number): Buffer {
    if (capacity < WORTH_KEEPING) return Buffer.allocUnsafe(capacity);
    const index = this.#spare.findIndex(({ length }) => length === capacity);
    const [reused] = index < 0 ? [] : this.#spare.splice(index, 1);
    // Spare buffers count against the budget too, oldest out first.
    let spare = this.#spare.reduce((sum, { length }) => sum + length, 0);
    while (spare > 0 && spare + this.#used > this.#total) spare -= this.#spare.shift()?.length ?? spare;
    // A buffer that could be resized begins at a page of memory, so a disk can take it without a copy.
    return reused ?? Buffer.from(new ArrayBuffer(capacity, { maxByteLength: capacity }), 0, capacity);
  }

  #admit(): void {
    for (let next = this.#waiting[0]; next && this.#used + next.cost <= this.#total; next = this.#waiting[0]) {
      this.#waiting.shift();
      this.#used += next.cost;
      next.admit();
    }
  }
}
