import { ATTRIBUTE_ID } from './identifiers.ts';
import { type Policy, RESOURCE_IDS } from './policy.ts';
import { valuesOf, type XacmlRequest } from './request.ts';

const ANY = '*';

function slots(subjects: readonly string[], resources: readonly string[]): string[] {
  return subjects.flatMap((subject) => resources.map((resource) => `${subject} ${resource}`));
}

/** Policies by the subject and resource in their targets, so that a decision looks at only a few. */
export class PolicyIndex<Entry extends { readonly policy: Policy }> {
  private readonly byId = new Map<string, Entry>();
  private readonly bySlot = new Map<string, Set<Entry>>();

  private slotsOf({ policy }: Entry): string[] {
    return slots(policy.subjects ?? [ANY], policy.resources ?? [ANY]);
  }

  set(entry: Entry): void {
    this.delete(entry.policy.id);
    this.byId.set(entry.policy.id, entry);
    for (const slot of this.slotsOf(entry))
      this.bySlot.set(slot, (this.bySlot.get(slot) ?? new Set<Entry>()).add(entry));
  }

  delete(id: string): void {
    const entry = this.byId.get(id);
    if (!entry) return;
    this.byId.delete(id);
    for (const slot of this.slotsOf(entry)) {
      const entries = this.bySlot.get(slot);
      entries?.delete(entry);
      if (entries?.size === 0) this.bySlot.delete(slot);
    }
  }

  get(id: string): Entry | undefined {
    return this.byId.get(id);
  }

  get size(): number {
    return this.byId.size;
  }

  all(): Entry[] {
    return [...this.byId.values()];
  }

  /** Every policy whose target could match. */
  candidates(request: XacmlRequest): Entry[] {
    const wanted = slots(
      [ANY, ...valuesOf(request, ATTRIBUTE_ID.subject)],
      [ANY, ...valuesOf(request, ...RESOURCE_IDS)],
    );
    return [...new Set(wanted.flatMap((slot) => [...(this.bySlot.get(slot) ?? [])]))];
  }
}
