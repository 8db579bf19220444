import { z } from 'zod';
import { checkShape } from '../../../shared/base/json.ts';
import { readValue, writeValue } from '../../../shared/storage/values.ts';
import type { Host } from '../host.ts';

type SettingHost = Pick<Host, 'changes' | 'db' | 'mutex' | 'replica'>;

/** A value that administrators change while the service runs. It is stored, and read from memory. */
export class Setting<T> {
  current: T;
  private readonly host: SettingHost;
  private readonly name: string;
  private readonly schema: z.ZodType<T>;
  /** A slow read must not undo a change that was made after it began. */
  private revision = 0;

  private constructor(host: SettingHost, name: string, schema: z.ZodType<T>, initial: T) {
    this.host = host;
    this.name = name;
    this.schema = schema;
    this.current = initial;
  }

  static async open<T>(
    host: SettingHost,
    name: string,
    schema: z.ZodType<T>,
    initial: T,
  ): Promise<Setting<T>> {
    const setting = new Setting(host, name, schema, initial);
    await host.replica.mirror(() => setting.load());
    return setting;
  }

  private async load(): Promise<boolean> {
    const stored = await readValue(
      this.host.db,
      this.name,
      z.object({ revision: z.number(), value: z.unknown() }),
    );
    if (!stored || stored.revision <= this.revision) return false;
    this.current = checkShape(this.schema, stored.value, `The stored ${this.name}`);
    this.revision = stored.revision;
    return true;
  }

  change(revise: (current: T) => T): Promise<void> {
    return this.host.mutex.runExclusive(async () => {
      const value = checkShape(this.schema, revise(this.current), `The new ${this.name}`);
      await writeValue(this.host.db, this.name, { revision: this.revision + 1, value });
      await this.load();
      this.host.changes.notify();
    });
  }
}
