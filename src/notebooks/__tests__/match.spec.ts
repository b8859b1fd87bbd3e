import vectors from '../../../vectors/cell_match.json';
import { CellIndex } from '../match';

function snapshots(cells: (string | null)[][]) {
  return cells.map(([id, source, type]) => ({
    id,
    source: source!,
    type: type ?? 'code'
  }));
}

it.each(vectors)('matches a cell: $name', vector => {
  expect(new CellIndex(snapshots(vector.cells)).find(vector)).toBe(
    vector.index
  );
});

it('finds every cell again by its position among duplicates alone', () => {
  const index = new CellIndex(
    snapshots([...'xyxxy'].map(text => [null, text]))
  );
  index.cells.forEach((_, at) => expect(index.find(index.ref(at))).toBe(at));
});
