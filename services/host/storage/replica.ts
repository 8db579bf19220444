import { batched } from '../../../shared/base/batch.ts';
import { Mutex } from '../../../shared/base/mutex.ts';
import type { Changes, Tasks } from '../tasks.ts';
import type { Storage } from './storage.ts';

/** How often an idle replica looks for what the others have written. */
const POLL = 200;

/** Brings some memory up to date with the database, and says whether there was news. */
type Loader = () => Promise<boolean>;

/** Keeps a service's memory in step with a database that other replicas write to. */
export class Replica {
  private readonly storage: Pick<Storage<unknown>, 'isShared' | 'exclusively'>;
  private readonly changes: Changes;
  private readonly loaders: Loader[] = [];
  private readonly loadTogether = batched<void, void>(() => this.load());

  constructor(storage: Pick<Storage<unknown>, 'isShared' | 'exclusively'>, changes: Changes, tasks: Tasks) {
    this.storage = storage;
    this.changes = changes;
    if (storage.isShared) tasks.every('Reading the database', POLL, () => this.loadTogether());
  }

  get isShared(): boolean {
    return this.storage.isShared;
  }

  /** Loads now, and again whenever another replica may have written. */
  async mirror(loader: Loader): Promise<void> {
    await loader();
    this.loaders.push(loader);
  }

  private async load(): Promise<void> {
    let isNews = false;
    for (const loader of this.loaders) if (await loader()) isNews = true;
    if (isNews) this.changes.notify();
  }

  /** Afterwards this replica knows all that any other had acknowledged before. */
  async catchUp(): Promise<void> {
    if (this.isShared) await this.loadTogether();
  }

  /** Turns that hold across replicas. Each starts from all that the ones before it wrote. */
  mutex(): Mutex {
    return new Mutex((work) =>
      this.storage.exclusively(async () => {
        if (this.isShared) await this.load();
        return work();
      }),
    );
  }
}
