type Around = <T>(work: () => Promise<T> | T) => Promise<T>;

/** Runs asynchronous work one piece at a time, for steps that read, decide and then write. */
export class Mutex {
  private last: Promise<unknown> = Promise.resolve();

  private readonly around: Around;

  /** `around` wraps each piece, as in a lock that other processes honour too. */
  constructor(around: Around = async (work) => work()) {
    this.around = around;
  }

  runExclusive<T>(work: () => Promise<T> | T): Promise<T> {
    const result = this.last.then(() => this.around(work));
    this.last = result.catch(() => undefined);
    return result;
  }
}
