import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import importX, { createNodeResolver } from 'eslint-plugin-import-x';
import reactHooks from 'eslint-plugin-react-hooks';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** The layers of `src/`, top row first. Each imports only from the rows below its own. */
const ROWS = [
  ['index.ts'],
  ['plugins'],
  [
    'notebooks',
    'panel',
    'status',
    'cellhistory',
    'variables',
    'middleware',
    'fallback'
  ],
  ['execution', 'marker', 'cards'],
  ['compat', 'inspection'],
  ['output', 'progress'],
  ['server'],
  ['shared'],
  ['tokens.ts'],
  ['model']
];

const inSource = name => `./src/${name}`;
const zones = ROWS.flatMap((row, index) =>
  row.map(layer => ({
    target: inSource(layer),
    from: inSource(''),
    except: [layer, ...ROWS.slice(index + 1).flat()],
    message: `src/${layer} may import only from the rows below its own.`
  }))
);

const unlisted = readdirSync(new URL('src', import.meta.url)).filter(
  name => !name.startsWith('.') && !ROWS.flat().includes(name)
);
if (unlisted.length) {
  throw new Error(`Give ${unlisted.map(inSource).join(', ')} a row in ROWS.`);
}

/** `no-cycle` skips type imports, so this parser presents them as ordinary ones. */
const parserCountingTypeImports = {
  meta: { name: 'parser-counting-type-imports' },
  parseForESLint(...args) {
    const result = tseslint.parser.parseForESLint(...args);
    for (const node of result.ast.body) {
      if (node.type === 'ImportDeclaration') {
        [node, ...node.specifiers].forEach(each => (each.importKind = 'value'));
      }
    }
    return result;
  }
};

const timers = ['setTimeout', 'setInterval'];
const timerAdvice =
  "Use Lumino's Poll, Throttler or Debouncer, or shared/timer.ts.";

export default tseslint.config(
  {
    ignores: [
      '**/lib/',
      '**/labextension/',
      '**/dist/',
      '.venv*/',
      '.*_cache/',
      '.scratch/',
      'test-results/',
      'playwright-report/'
    ]
  },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, ...globals.node } },
    plugins: { 'react-hooks': reactHooks },
    rules: {
      ...reactHooks.configs.recommended.rules,
      curly: 'error',
      eqeqeq: 'error',
      // JupyterLab keeps a class's options in its namespace.
      '@typescript-eslint/no-namespace': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_' }
      ]
    }
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': [
        'error',
        { allowExpressions: true }
      ]
    }
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    languageOptions: { parser: parserCountingTypeImports },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.tsx'],
      'import-x/resolver-next': [
        createNodeResolver({ extensions: ['.ts', '.tsx', '.js', '.json'] })
      ]
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-extraneous-dependencies': [
        'error',
        { devDependencies: ['**/__tests__/**'] }
      ],
      'import-x/no-restricted-paths': [
        'error',
        { basePath: import.meta.dirname, zones }
      ]
    }
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: ['**/__tests__/**'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...timers.map(name => ({ name, message: timerAdvice }))
      ],
      'no-restricted-properties': [
        'error',
        ...timers.map(property => ({
          object: 'window',
          property,
          message: timerAdvice
        }))
      ]
    }
  },
  {
    files: ['src/**/*.{ts,tsx}'],
    ignores: ['src/compat/**', '**/__tests__/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              group: ['@*/*/lib/**'],
              message: 'Deep imports belong in src/compat.'
            },
            {
              group: ['**/compat/patch'],
              message: 'Patches of JupyterLab belong in src/compat.'
            }
          ]
        }
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector:
            "MemberExpression[object.type!='ThisExpression'] > Identifier.property[name=/^_[a-z]{2}/]",
          message:
            "Another object's private members are used only in src/compat."
        }
      ]
    }
  },
  {
    files: [
      '**/__tests__/**',
      'ui-tests/**',
      'tests/deploy/**',
      'benchmarks/**'
    ],
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/no-explicit-any': 'off'
    }
  },
  {
    files: ['**/*.cjs'],
    rules: { '@typescript-eslint/no-require-imports': 'off' }
  }
);
