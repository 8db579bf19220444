import type { KeyId } from '../spki/key.ts';
import type { Circumstances } from '../spki/query.ts';
import type { People } from './people.ts';
import type { PolicyStore } from './policy-store.ts';
import type { Rule } from './rules.ts';

/** The certs of one office's world, at one moment. */
export interface CertState {
  readonly people: People;
  readonly root: KeyId;
  readonly allowLegacy?: Circumstances['allowLegacy'];
}

/** All that decides who at an office can do what. A preview is a second state beside the real one. */
export interface AccessState extends CertState {
  readonly rules: readonly Rule[];
  /** The administrators' policies. */
  readonly policies: PolicyStore;
}
