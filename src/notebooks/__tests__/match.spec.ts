import vectors from '../../../vectors/cell_match.json';
import { matchCell, twinPosition } from '../match';

function facts(cells: (string | null)[][]) {
  return cells.map(([id, source, type]) => ({
    id,
    source: source!,
    type: type ?? 'code'
  }));
}

it.each(vectors)('matches a cell: $name', vector => {
  expect(matchCell(facts(vector.cells), vector)).toBe(vector.index);
});

it('finds every cell again by its twin position alone', () => {
  const cells = facts([...'xyxxy'].map(source => [null, source]));
  cells.forEach(({ source }, index) => {
    const twin = twinPosition(cells, index);
    expect(matchCell(cells, { cell_id: null, code: source, twin })).toBe(index);
  });
});
