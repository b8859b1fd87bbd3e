/** The comm protocol and cards must work the same with and without the server half. */
import { expect, Gate, test, withDeadline } from '.';
import { button, MARKUP, PanelPage, withVigil } from './panel';

const OPEN = `import comm, time
heard = []
vigil = comm.create_comm(target_name="vigil", data={"version": 1})
vigil.on_msg(lambda message: heard.append(message["content"]["data"]))`;

const cards = (gate: Gate) => `markup = ${JSON.stringify(MARKUP)}
def card(id, name, buffers=None, **props):
    vigil.send({"type": "card", "id": id, "name": name, "props": props}, buffers=buffers)
card("m", "metrics", title=markup, step=0, loss=1.0)
card("t", "table", rows=[{"name": markup, "score": 0.5}])
card("u", markup)
card("b", "table", rows=3)
card("e", "echo", [b"abc"])
vigil.send({"type": "card_update", "id": "m", "props": {"step": 1, "loss": 0.5}})
vigil.send({"type": "timeout", "timeout": None})
vigil.send({"type": "progress", "done": 1, "total": 4, "label": markup})
${gate.wait}
vigil.send({"type": "card_update", "id": "m", "props": {"step": 2, "loss": 0.25}})
vigil.send({"type": "timeout", "timeout": 0.1})
time.sleep(100)`;

export function testComm(): void {
  test('a raw comm gets one answer each time, and shows cards', async ({
    open,
    page,
    server
  }) => {
    const gate = new Gate(server);
    const notebook = await open([
      OPEN,
      withDeadline(cards(gate), '1h'),
      'vigil.send({"type": "status"}); vigil.send({"type": "dance"})'
    ]);
    /** What the kernel has heard on the comm: an event, or else the type of message. */
    const heard = () =>
      withVigil(page, async (_, kernel) => {
        const user_expressions = {
          all: '[each.get("event", each["type"]) for each in heard]'
        };
        const { content } = await kernel.requestExecute({
          code: '',
          silent: true,
          user_expressions
        }).done;
        return content.user_expressions?.all.data?.['text/plain'];
      });
    await notebook.run(0);
    await expect.poll(heard).toBe("['status']");

    await notebook.run(1);
    const panel = await PanelPage.show(page);
    await expect(panel.jobs.first()).toContainText(MARKUP);
    await expect(panel.root.getByRole('progressbar')).toHaveAttribute(
      'aria-valuenow',
      '25'
    );
    await expect(panel.cards).toHaveText([
      new RegExp(`${MARKUP}step 1loss0.5`),
      `Tablenamescore${MARKUP}0.5`,
      `No card is named "${MARKUP}". There are: metrics, table.`,
      'The card "table" failed: "rows" must be a list.',
      /No card is named "echo"/
    ]);
    await expect(notebook.marker(1)).toContainText(/Running(?!.*limit)/);
    await panel.expectNoMarkup();
    await panel.expectAccessible();

    gate.open();
    await expect(panel.cards.first().getByRole('img')).toHaveAccessibleName(
      'loss, between 0.25 and 1'
    );
    await notebook.expectStates('done', 'timeout', null);

    await withVigil(
      page,
      vigil =>
        void vigil.registerCard('echo', ({ buffers, send }: any) => ({
          // What JSX would make: the test has no React of its own in the page.
          $$typeof: Symbol.for('react.element'),
          type: 'button',
          ref: null,
          key: null,
          props: {
            children: 'Echo',
            onClick: () => send({ bytes: [...buffers[0]] })
          }
        }))
    );
    await button(panel.root, 'Echo').click();
    const before = "'status', {'bytes': [97, 98, 99]}";
    await expect.poll(heard).toBe(`[${before}]`);

    await notebook.save();
    await notebook.reload();
    await notebook.run(2);
    await expect.poll(heard).toBe(`[${before}, 'status', 'error']`);

    await withVigil(page, (vigil, kernel) => vigil.restart(kernel.id));
    await notebook.run(0);
    await expect.poll(heard).toBe("['status']");
  });
}
