/**
 * A binary arithmetic coder with adaptive probabilities. Both directions have one interface, so that a format is
 * described once: `code` is given the bit when writing, ignores it when reading, and returns it in both.
 */

/** Probabilities of a one are in 65,536ths. Each moves this power of two of the way towards the bit just seen. */
const ADAPTATION = 6;

export abstract class BitCoder {
  readonly #probabilities: Uint16Array;
  #low = 0;
  #high = 0xffffffff;

  constructor(contexts: number) {
    this.#probabilities = new Uint16Array(contexts).fill(0x8000);
  }

  code(context: number, given: boolean): boolean {
    const probability = this.#probabilities[context];
    const bit = this.codeWith(probability, given);
    this.#probabilities[context] += bit ? (0xffff - probability) >> ADAPTATION : -(probability >> ADAPTATION);
    return bit;
  }

  /** For a caller with a model of its own. `probability` is that of a one, from 1 to 65,535. */
  codeWith(probability: number, given: boolean): boolean {
    const middle = this.#low + Math.floor(((this.#high - this.#low) * probability) / 0x10000);
    const bit = this.decide(middle, given);
    if (bit) this.#high = middle;
    else this.#low = middle + 1;
    while ((this.#low ^ this.#high) >>> 24 === 0) {
      this.shift(this.#high >>> 24);
      this.#low = (this.#low << 8) >>> 0;
      this.#high = ((this.#high << 8) | 255) >>> 0;
    }
    return bit;
  }

  protected get high(): number {
    return this.#high;
  }

  protected abstract decide(middle: number, given: boolean): boolean;

  /** Called when the top byte of the interval is settled. */
  protected abstract shift(byte: number): void;
}

export class BitWriter extends BitCoder {
  readonly #bytes: number[] = [];

  /** The reader takes zeros past the end, so the top byte of `high` completes a number in the interval. */
  finish(): Uint8Array {
    return Uint8Array.from([...this.#bytes, this.high >>> 24]);
  }

  protected decide(_middle: number, given: boolean): boolean {
    return given;
  }

  protected shift(byte: number): void {
    this.#bytes.push(byte);
  }
}

export class BitReader extends BitCoder {
  readonly #bytes: Uint8Array;
  #next = 0;
  #window = 0;

  constructor(contexts: number, bytes: Uint8Array) {
    super(contexts);
    this.#bytes = bytes;
    for (let i = 0; i < 4; i++) this.shift();
  }

  protected decide(middle: number): boolean {
    return this.#window <= middle;
  }

  protected shift(): void {
    this.#window = ((this.#window << 8) | (this.#bytes[this.#next++] ?? 0)) >>> 0;
  }
}
