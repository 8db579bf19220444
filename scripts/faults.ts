// The long run of the fault test. FAULTS and FC_SEED choose another length or seed.
process.env.FAULTS ??= '200';
process.argv.push('--config', 'test/faults/vitest.config.ts');
await import('./test.ts');

export {};
