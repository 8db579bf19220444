// What the window loads. Type imports leave nothing in its bundle, so here, unlike at the root, they do not count.
module.exports = {
  forbidden: [
    {
      name: 'renderer-has-no-node',
      severity: 'error',
      from: { path: '^renderer/' },
      to: {
        path: '^(node:)?(crypto|fs|net|http|child_process)$|^node_modules/(electron|keytar)/|^shared/sexp/',
        reachable: true,
      },
    },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsConfig: { fileName: 'tsconfig.json' },
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'node', 'default'] },
  },
};
