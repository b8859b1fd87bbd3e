"""Routes that save a kernel's variables, restore them, and look after what is saved."""

import asyncio
import math
from contextlib import nullcontext

from jupyterlab_vigil.core.errors import Conflict, NotFound
from jupyterlab_vigil.core.values import Json

from ..faults import describe_io_error
from ..headless.submission import Submission
from ..notebooks.files import clean_path
from ..supervisor.kernel import WatchedKernel
from ..variables.snapshots import Snapshot
from .base import RUN, SEE, START, Route, needs, require
from .queue import kernel_of

#: An answer waits this long for the end, so that a short save or a quick failure needs no polling.
_WAIT = 1


class VariablesRoute(Route):
    """What the routes for variables share."""

    async def report(self, kernel: WatchedKernel) -> Json:
        if task := self.vigil.variables.of(kernel).task:
            await asyncio.wait([task], timeout=_WAIT)
        return dict(kernel.to_json())

    async def snapshot(self, snapshot_id: str) -> Snapshot:
        for each in await self.vigil.variables.saved():
            if each.id == snapshot_id:
                return each
        raise NotFound("Those variables are no longer saved.")


class SaveRoute(VariablesRoute):
    """`kernels/{id}/variables/save`: starts a save."""

    @needs(*RUN)
    async def post(self, kernel_id: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        await self.vigil.supervisor.refresh()
        self.vigil.variables.of(kernel).save()
        await self.reply(await self.report(kernel))


class KeepRoute(VariablesRoute):
    """`kernels/{id}/variables/restart`: saves, restarts and restores."""

    @needs(*RUN, ("write", "kernels"))
    async def post(self, kernel_id: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        await self.vigil.supervisor.refresh()
        self.vigil.variables.of(kernel).restart_and_keep()
        await self.reply(await self.report(kernel))


class CancelVariablesRoute(VariablesRoute):
    """`kernels/{id}/variables/cancel`: stops a save or a restore."""

    @needs(*RUN)
    async def post(self, kernel_id: str) -> None:
        kernel = await kernel_of(self.vigil, kernel_id)
        self.vigil.variables.of(kernel).cancel()
        await self.reply(await self.report(kernel))


class RestoreRoute(VariablesRoute):
    """`variables/restore`: starts a restore, and first the notebook's kernel if need be."""

    @needs(*RUN)
    async def post(self) -> None:
        body = await self.body("path", "snapshot", "kernel_id")
        path, variables = clean_path(body.required("path", str)), self.vigil.variables
        snapshot = await variables.choose(path, body.optional("snapshot", str))
        if kernel_id := body.optional("kernel_id", str):
            await self.vigil.supervisor.refresh()
        async with (
            nullcontext((await kernel_of(self.vigil, kernel_id), False))
            if kernel_id
            else self.vigil.sessions.kernel_for(
                Submission(path), snapshot.owner.get("kernel_name"), lambda: require(self, *START)
            )
        ) as (kernel, _):
            born = kernel.lifecycle.started_at or math.inf
            uncovered = await variables.uncovered(snapshot, path, born)
            variables.of(kernel).restore(snapshot)
        await self.reply({"kernel": await self.report(kernel), "uncovered": uncovered})


class SnapshotsRoute(VariablesRoute):
    """`variables`: what is saved, and for which notebooks that happens unasked."""

    @needs(*SEE)
    async def get(self) -> None:
        variables, consent = self.vigil.variables, self.vigil.variables.consent
        asked = self.get_query_argument("path", "", strip=False)
        path = clean_path(asked) if asked else None
        await asyncio.to_thread(consent.load)
        reports = []
        for snapshot in await variables.saved(path):
            reports.append(await variables.describe(snapshot))
            if path:
                reports[-1]["uncovered"] = len(await variables.uncovered(snapshot, path, math.inf))
        await self.reply(
            {
                "snapshots": reports,
                "save_variables": self.vigil.settings.save_variables,
                "consent_for_all": consent.for_all,
                "consent_for": sorted(filter(None, map(variables.relative, consent.notebooks))),
            }
        )

    @needs(*RUN)
    async def patch(self) -> None:
        body = await self.body("path", "consent")
        try:
            await self.vigil.variables.set_consent(
                body.path("path"), body.required("consent", bool)
            )
        except OSError as error:
            raise Conflict(f"Cannot store the answer: {describe_io_error(error)}.") from None
        await self.reply({})


class SnapshotRoute(VariablesRoute):
    """`snapshots/{id}`: stops offering a snapshot, or deletes it."""

    @needs(*RUN)
    async def patch(self, snapshot_id: str) -> None:
        dismissed = {"dismissed": (await self.body("dismissed")).required("dismissed", bool)}
        snapshot = await self.snapshot(snapshot_id)
        await asyncio.to_thread(self.vigil.variables.snapshots.update, snapshot, dismissed)
        self.vigil.variables.announce()
        await self.reply({})

    @needs(*RUN)
    async def delete(self, snapshot_id: str) -> None:
        await self.vigil.variables.delete(await self.snapshot(snapshot_id))
        await self.reply({})
