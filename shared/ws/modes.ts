/** Message security, weakest first: none (benchmarks only); timestamp and signature; those and encryption. */
export const SECURITY_MODES = ['none', 'sign', 'encrypt'] as const;

export type SecurityMode = (typeof SECURITY_MODES)[number];
