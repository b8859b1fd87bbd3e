const base = require('@jupyterlab/testing/lib/jest-config')(__dirname);

// These packages ship only ES modules.
const modules = [
  '@codemirror',
  '@jupyter',
  '@marijn',
  '@microsoft',
  'color',
  'exenv-es6',
  'lib0',
  'marked',
  'nanoid',
  'vscode-ws-jsonrpc',
  'y-protocols',
  'y-websocket',
  'yjs'
].join('|');

module.exports = {
  ...base,
  roots: ['<rootDir>/src'],
  reporters: ['default'],
  testRegex: '__tests__/.*\\.spec\\.tsx?$',
  transform: {
    '\\.svg$': base.transform['\\.svg$'],
    '\\.([jt]sx?|mjs)$': [
      'ts-jest',
      {
        diagnostics: false,
        tsconfig: {
          allowJs: true,
          esModuleInterop: true,
          isolatedModules: true,
          jsx: 'react',
          module: 'commonjs',
          target: 'es2022',
          useDefineForClassFields: false
        }
      }
    ]
  },
  transformIgnorePatterns: [`/node_modules/(?!${modules}).+`]
};
