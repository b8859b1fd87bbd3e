"""The cards of all jobs: those that may still change in memory, and every one in the journal."""

import asyncio
import json
import sqlite3
from weakref import WeakKeyDictionary

from jupyterlab_vigil.core.errors import Refusal
from jupyterlab_vigil.core.records import Execution, Job
from jupyterlab_vigil.core.values import Json

from ..faults import Faults
from ..jobs.store import JobStore
from ..journaling.pending import STEADY_INTERVAL
from ..timer import Timer
from .card import StoredCard

MAX_PER_JOB = 50
_MAX_OPEN, _MAX_OPEN_SIZE = 1000, 64 * 2**20
_PUBLISH_DELAY = 0.1
_SAVE_DELAY = 0.5


class Cards:
    """Keeps cards, publishes their changes, and saves them to the journal."""

    def __init__(self, store: JobStore, faults: Faults) -> None:
        self._store = store
        #: By job and card id, the one unchanged for longest first.
        self._open: dict[tuple[str, str], StoredCard] = {}
        self._places: WeakKeyDictionary[Job, dict[str, int]] = WeakKeyDictionary()
        self._unpublished: dict[StoredCard, None] = {}
        self._unsaved: dict[StoredCard, None] = {}
        self._saving = asyncio.Lock()
        self._publish_timer = Timer(self._publish)
        self._save_timer = Timer(lambda: faults.spawn("save cards", self.save()))
        store.state_changed.connect(self._on_state)

    def find(self, job_id: str, card_id: str) -> StoredCard | None:
        return self._open.get((job_id, card_id))

    def new(self, execution: Execution, card_id: str, name: str) -> StoredCard:
        """Makes a card, which shows once it has `changed`. It replaces one with the same id."""
        job = execution.job
        places = self._places.setdefault(job, {})
        if card_id not in places and len(places) >= MAX_PER_JOB:
            raise Refusal(f"A job can have {MAX_PER_JOB} cards: update one instead of adding more.")
        place = places.setdefault(card_id, len(places))
        earlier = self.find(job.id, card_id)
        revision = earlier.revision if earlier else 0
        return StoredCard(card_id, job.id, execution.id, name, place, revision=revision)

    def reopen(self, card: StoredCard) -> None:
        """Lets a card from the journal change again."""
        self._open[card.job_id, card.id] = card
        if job := self._store.jobs.get(card.job_id):
            self._places.setdefault(job, {})[card.id] = card.place

    def changed(self, card: StoredCard) -> None:
        if earlier := self._open.pop((card.job_id, card.id), None):
            self._unpublished.pop(earlier, None)
            self._unsaved.pop(earlier, None)
        self._open[card.job_id, card.id] = card
        self._unpublished[card] = self._unsaved[card] = None
        self._publish_timer.ensure(_PUBLISH_DELAY)
        self._save_timer.start_within(2 * STEADY_INTERVAL if earlier else _SAVE_DELAY)

    async def as_json(self, job_id: str) -> str:
        """Returns a job's cards as the text of a JSON list, encoded off the event loop."""
        newer = {
            card.id: (card.place, card.to_json())
            for card in self._open.values()
            if card.job_id == job_id
        }

        def read(db: sqlite3.Connection) -> str:
            stored = db.execute("SELECT id, place, body FROM cards WHERE job = ?", [job_id])
            found = [(place, body) for card_id, place, body in stored if card_id not in newer]
            found += ((place, json.dumps(body)) for place, body in newer.values())
            return f"[{', '.join(body for _, body in sorted(found))}]"

        return await self._store.journal.database.read(read)

    async def save(self) -> None:
        journal = self._store.journal
        async with self._saving:
            cards, self._unsaved = self._unsaved, {}
            try:
                # A card's execution must be there first. The journal reports a full disk itself.
                if cards and await journal.flush():
                    rows = [(card, card.to_json()) for card in cards]
                    await journal.database.run(lambda db: _write(db, rows))
                    cards = {}
            except sqlite3.Error:
                pass
            finally:
                for card in cards:
                    if self.find(card.job_id, card.id) is card:
                        self._unsaved[card] = None
                        self._save_timer.start_within(_SAVE_DELAY)
            self._close_oldest()

    def _on_state(self, execution: Execution) -> None:
        if self._unsaved and not execution.active:
            self._save_timer.start_within(_SAVE_DELAY)

    def _close_oldest(self) -> None:
        size = sum(card.size for card in self._open.values())
        while len(self._open) > _MAX_OPEN or size > _MAX_OPEN_SIZE:
            oldest = self._open.pop(next(iter(self._open)))
            self._unsaved.pop(oldest, None)
            size -= oldest.size

    def _publish(self) -> None:
        cards, self._unpublished = self._unpublished, {}
        for card in cards:
            self._store.events.publish(
                "card", job_id=card.job_id, card_id=card.id, revision=card.revision
            )


def read_cards(db: sqlite3.Connection, owners: dict[str, list[str]]) -> list[StoredCard]:
    """Reads cards from the journal. `owners` has each card's job and comm, by the card's id."""
    return [
        StoredCard.from_json(json.loads(body), job_id, place)
        for card_id, (job_id, *_) in owners.items()
        for place, body in db.execute(
            "SELECT place, body FROM cards WHERE job = ? AND id = ?", [job_id, card_id]
        )
    ]


def _write(db: sqlite3.Connection, rows: list[tuple[StoredCard, Json]]) -> None:
    with db:
        db.execute("BEGIN IMMEDIATE")
        # A job that has left the history takes its cards along.
        db.executemany(
            "INSERT OR REPLACE INTO cards SELECT id, ?, ?, ? FROM jobs WHERE id = ?",
            ((card.id, card.place, json.dumps(body), card.job_id) for card, body in rows),
        )
