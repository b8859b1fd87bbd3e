"""Routes for the cards of a job."""

from jupyterlab_vigil.core.errors import Forbidden

from .base import RUN, SEE, Route, needs


class CardsRoute(Route):
    """`jobs/{id}/cards`: the cards of a job."""

    @needs(*SEE)
    async def get(self, job_id: str) -> None:
        await self.vigil.history.job(job_id)
        self.finish(f'{{"cards": {await self.vigil.comms.cards.as_json(job_id)}}}')


class CardEventsRoute(Route):
    """`jobs/{id}/cards/{card_id}/events`: sends a card's event to its kernel."""

    @needs(*RUN)
    async def post(self, job_id: str, card_id: str) -> None:
        event = (await self.body("event")).raw("event")
        kernel_id = (await self.vigil.history.job(job_id))["kernel_id"]
        kernel = self.vigil.supervisor.kernels.get(kernel_id)
        if kernel and not kernel.allows("comm_msg"):
            raise Forbidden("This server does not allow comm_msg (allowed_message_types).")
        self.vigil.comms.send_event(kernel_id, job_id, card_id, event)
        await self.reply({})
