/// <reference types="node" preserve="true" />
// `procura/spki`: SPKI/SDSI certificates, with no wallet, network or clock.
export { type ErrorCode, ProcuraError } from '../shared/base/errors.ts';
export { type ImportedKey, importKey } from '../shared/files/key.ts';
export { toAdvanced, toCanonical, toTransport } from '../shared/sexp/encode.ts';
export { readSexpFile } from '../shared/files/sexp.ts';
export { parseSexp, parseSexps } from '../shared/sexp/parse.ts';
export { type Atom, type List, type Sexp, atom, list } from '../shared/sexp/sexp.ts';
export {
  type Bundle,
  type SignedCert,
  bundleFromBytes,
  bundleToBytes,
  readBundle,
} from '../shared/spki/bundle.ts';
export type { Cert, Grant, Naming } from '../shared/spki/cert.ts';
export { describeCert, describeMiss } from '../shared/spki/describe.ts';
export { covers, intersect } from '../shared/spki/intersect.ts';
export { issueCert, issueCrl } from '../shared/spki/issue.ts';
export { type KeyId, type PublicKey, publicKeyFrom } from '../shared/spki/key.ts';
export { type Miss, nearestMiss } from '../shared/spki/miss.ts';
export { type Period, periodFrom } from '../shared/spki/period.ts';
export { type Proof, findMembership, findProof } from '../shared/spki/prove.ts';
export type { Query } from '../shared/spki/query.ts';
export { reduce } from '../shared/spki/reduce.ts';
export { normaliseResource } from '../shared/spki/resource.ts';
export { type Right, requestTag, rightTag } from '../shared/spki/right.ts';
export { type Signer, generatePrivateKey, signerFrom } from '../shared/spki/signer.ts';
export { CertStore, storeUnder } from '../shared/spki/store.ts';
export { type Subject, term, threshold } from '../shared/spki/subject.ts';
export { type Tag, readTag, writeTag } from '../shared/spki/tag.ts';
export { type VerifiedCert, verifyBundle, verifyCert } from '../shared/spki/verify.ts';
