/// <reference types="node" preserve="true" />
// `procura/xacml`: the XACML 2.0 engine.
export { type ErrorCode, ProcuraError } from '../shared/base/errors.ts';
export { combineStore } from '../shared/xacml/combine.ts';
export { type Evaluation, type PolicySource, evaluate, readPolicyFile } from '../shared/xacml/evaluate.ts';
export { PolicyIndex } from '../shared/xacml/policy-index.ts';
export { type Policy, compilePolicy } from '../shared/xacml/policy.ts';
export {
  type Attempt,
  type XacmlRequest,
  atTime,
  readRequest,
  requestFor,
  writeRequest,
} from '../shared/xacml/request.ts';
export { type Decision, type Result, writeResponse } from '../shared/xacml/result.ts';
export { type SimplePolicy, writeSimplePolicy } from '../shared/xacml/simple.ts';
export type { XmlElement } from '../shared/xml/element.ts';
export { parseXml } from '../shared/xml/parse.ts';
export { writeXml } from '../shared/xml/write.ts';
