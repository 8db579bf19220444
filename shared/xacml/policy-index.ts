import { append } from '../base/collections.ts';
import { ATTRIBUTE_ID } from './identifiers.ts';
import { type Policy, RESOURCE_IDS } from './policy.ts';
import { valuesOf, type XacmlRequest } from './request.ts';

const ANY = ['*'];

/** Policies by the subject and resource in their targets, so that a decision looks at only a few. */
export class PolicyIndex<Entry extends { readonly policy: Policy }> {
  private readonly byId = new Map<string, Entry>();
  private readonly bySubject = new Map<string, Map<string, Entry[]>>();

  set(entry: Entry): void {
    const { id, subjects = ANY, resources = ANY } = entry.policy;
    this.delete(id);
    this.byId.set(id, entry);
    for (const subject of subjects) {
      const byResource = this.bySubject.get(subject) ?? new Map<string, Entry[]>();
      this.bySubject.set(subject, byResource);
      for (const resource of resources) append(byResource, resource, entry);
    }
  }

  delete(id: string): void {
    const entry = this.byId.get(id);
    if (!entry) return;
    this.byId.delete(id);
    const { subjects = ANY, resources = ANY } = entry.policy;
    for (const subject of subjects) {
      const byResource = this.bySubject.get(subject);
      for (const resource of resources) {
        const left = byResource?.get(resource)?.filter((other) => other !== entry) ?? [];
        if (left.length > 0) byResource?.set(resource, left);
        else byResource?.delete(resource);
      }
      if (byResource?.size === 0) this.bySubject.delete(subject);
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
    const resources = ANY.concat(valuesOf(request, ...RESOURCE_IDS));
    const found = new Set<Entry>();
    for (const subject of ANY.concat(valuesOf(request, ATTRIBUTE_ID.subject))) {
      const byResource = this.bySubject.get(subject);
      if (byResource)
        for (const resource of resources)
          for (const entry of byResource.get(resource) ?? []) found.add(entry);
    }
    return [...found];
  }
}
