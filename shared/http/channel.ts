import { ProcuraError } from '../base/errors.ts';
import { SECOND } from '../base/time.ts';
import { type ByteStream, NOTHING } from './digest.ts';
import { KIND, RECORD_LIMITS, RecordReader, RecordWriter, type SessionRecord } from './records.ts';
import type { SessionKeys } from './session-keys.ts';
import type { Connection } from './transport.ts';

/** Keeps load balancers from dropping a quiet connection, and lets TCP find a dead one. */
const PING_INTERVAL = 25 * SECOND;
/** Reading stops while this much waits for its reader. */
const BACKLOG = 1024 * 1024;
/** What a record costs beyond its bytes, so that empty ones also fill the backlog. */
const RECORD_COST = 256;
/** A record is sent once it has this much, so it never has more than twice that. */
const BATCH = RECORD_LIMITS.data / 2;

export interface Message {
  readonly head: string;
  readonly body: Buffer | ByteStream;
}

function sizeOf({ head, data }: SessionRecord): number {
  return data.reduce((sum, part) => sum + part.length, RECORD_COST + head.length);
}

/** Authenticated messages on one connection, one at a time in each direction. Any fault closes it. */
export class Channel {
  private readonly connection: Connection;
  private readonly writer: RecordWriter;
  private readonly reader: RecordReader;
  private readonly records: SessionRecord[] = [];
  private backlog = 0;
  private fault?: ProcuraError;
  private wakeReader?: () => void;
  private wakeWriter?: () => void;
  /** Counts the messages that were waited for. The body of an earlier one can no longer be read. */
  private turn = 0;
  private isSending = false;
  private isReceiving = false;

  constructor(connection: Connection, keys: SessionKeys) {
    this.connection = connection;
    this.writer = new RecordWriter(keys.send);
    this.reader = new RecordReader(keys.receive);
    const pings = setInterval(() => this.write(KIND.ping, '', []), PING_INTERVAL).unref();
    connection.on('data', (chunk: Buffer) => this.accept(chunk));
    connection.on('drain', () => this.wakeWriter?.());
    for (const event of ['end', 'error'] as const) connection.on(event, () => this.close());
    connection.on('close', () => (clearInterval(pings), this.close()));
  }

  get isOpen(): boolean {
    return this.fault === undefined;
  }

  /** Whether both directions are between messages. */
  get isIdle(): boolean {
    return this.isOpen && !this.isSending && !this.isReceiving && this.records.length === 0;
  }

  onClose(listener: () => void): void {
    this.connection.on('close', listener);
  }

  /** What has arrived whole can still be read. */
  close(fault?: ProcuraError): void {
    this.fault ??= fault ?? new ProcuraError('unreachable', 'The connection was lost. Try again.');
    this.connection.destroy();
    this.wakeReader?.();
    this.wakeWriter?.();
  }

  private accept(chunk: Buffer): void {
    this.reader.push(chunk);
    try {
      for (let record = this.reader.read(); record && this.isOpen; record = this.reader.read()) {
        if (record.kind === KIND.ping) continue;
        this.records.push(record);
        this.backlog += sizeOf(record);
      }
    } catch (error) {
      return this.close(error as ProcuraError);
    }
    if (this.backlog > BACKLOG) this.connection.pause();
    if (this.records.length > 0) this.wakeReader?.();
  }

  private async next(turn: number): Promise<SessionRecord> {
    for (;;) {
      if (turn !== this.turn) throw new ProcuraError('cancelled', 'The exchange is over.');
      const record = this.records.shift();
      if (record) {
        this.backlog -= sizeOf(record);
        if (this.backlog === 0) this.connection.resume();
        this.isReceiving = record.kind === KIND.more;
        return record;
      }
      if (this.fault) throw this.fault;
      await new Promise<void>((resolve) => (this.wakeReader = resolve));
    }
  }

  private async *bodyFrom(first: SessionRecord, turn: number): ByteStream {
    for (let record = first; ; record = await this.next(turn)) {
      for (const part of record.data) yield part;
      if (record.kind === KIND.last) return;
    }
  }

  /** The next message. What is left of the one before is dropped. */
  async receive(): Promise<Message> {
    const turn = ++this.turn;
    this.wakeReader?.();
    while (this.isReceiving) await this.next(turn);
    const first = await this.next(turn);
    if (first.kind === KIND.more) return { head: first.head, body: this.bodyFrom(first, turn) };
    const [only = NOTHING, second] = first.data;
    return { head: first.head, body: second ? Buffer.concat(first.data) : only };
  }

  private write(kind: number, head: string, data: readonly Uint8Array[]): void {
    if (this.fault) return;
    const { connection } = this;
    connection.cork();
    for (const part of this.writer.write(kind, head, data)) connection.write(part);
    connection.uncork();
  }

  /** What a body yields within one turn of the event loop shares a record, and so one tag and one write. */
  private async sendFlow(head: string, body: ByteStream | Iterable<Uint8Array>): Promise<void> {
    let next = { head, data: [] as Uint8Array[], length: 0 };
    const flush = (kind: number = KIND.more): void => {
      clearImmediate(due);
      this.write(kind, next.head, next.data);
      [next, due] = [{ head: '', data: [], length: 0 }, undefined];
    };
    let due: ReturnType<typeof setImmediate> | undefined = setImmediate(flush);
    for await (const chunk of body) {
      for (let at = 0; at < chunk.length; at += BATCH) {
        if (this.connection.writableNeedDrain && !this.fault)
          await new Promise<void>((resolve) => (this.wakeWriter = resolve));
        if (this.fault) throw this.fault;
        const part = chunk.length > BATCH ? chunk.subarray(at, at + BATCH) : chunk;
        next.data.push(part);
        next.length += part.length;
        if (next.length >= BATCH) flush();
        else due ??= setImmediate(flush);
      }
    }
    // A first record that is also the last would say that the body was there whole from the start.
    if (next.head) flush();
    flush(KIND.last);
  }

  /** A body that fails halfway closes the connection, so that it cannot look complete. */
  async send(head: string, body: Buffer | ByteStream): Promise<void> {
    if (Buffer.isBuffer(body) && body.length <= RECORD_LIMITS.data)
      return this.write(KIND.last, head, [body]);
    this.isSending = true;
    try {
      await this.sendFlow(head, Buffer.isBuffer(body) ? [body] : body);
      this.isSending = false;
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Resolves once all that was sent has left this process, or the connection has gone. */
  async flushed(): Promise<void> {
    if (this.isOpen) await new Promise((resolve) => this.connection.write(NOTHING, resolve));
  }
}
