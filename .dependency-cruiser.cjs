/** @type {(from: string, ...allowed: string[]) => object} */
const onlyInto = (from, ...allowed) => ({
  name: `${from}-imports-one-way`,
  severity: 'error',
  from: { path: `^${from}/` },
  to: {
    path: '^(shared|wallet|services|cli|electron|renderer|library|scripts|test)/',
    pathNot: `^(${[from, ...allowed].join('|')})/`,
  },
});

module.exports = {
  forbidden: [
    onlyInto('shared'),
    onlyInto('wallet', 'shared'),
    onlyInto('services', 'shared'),
    onlyInto('renderer', 'shared'),
    onlyInto('electron', 'wallet', 'shared'),
    onlyInto('library', 'wallet', 'shared'),
    onlyInto('cli', 'wallet', 'services', 'shared'),
    {
      name: 'shared-has-no-io',
      severity: 'error',
      from: { path: '^shared/' },
      to: { dependencyTypes: ['core'], pathNot: '^(node:)?crypto$' },
    },
    {
      name: 'renderer-has-no-node',
      severity: 'error',
      from: { path: '^renderer/' },
      to: {
        path: '^(node:)?(crypto|fs|net|http|child_process)$|^node_modules/(electron|keytar)/|^shared/sexp/',
        reachable: true,
      },
    },
    {
      name: 'only-electron-imports-electron',
      severity: 'error',
      from: { pathNot: '^electron/' },
      to: { path: '^node_modules/electron(-store)?/' },
    },
    { name: 'no-cycles', severity: 'error', from: {}, to: { circular: true } },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
