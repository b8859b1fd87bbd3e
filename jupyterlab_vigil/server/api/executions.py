"""Routes for one execution."""

from tornado.iostream import StreamClosedError

from jupyterlab_vigil.core.errors import Forbidden, Refusal
from jupyterlab_vigil.core.outputs.output import as_text_only
from jupyterlab_vigil.core.values import Json
from jupyterlab_vigil.core.widgets.saved import views_in

from .base import EXECUTE, RUN, SEE, Route, has_right, needs
from .jobs import whole_number


class ExecutionRoute(Route):
    """`executions/{id}`: reads an execution, or changes when it is stopped and who is told."""

    @needs(*SEE)
    async def get(self, execution_id: str) -> None:
        await self.reply(await self.vigil.history.execution(execution_id))

    @needs(*RUN)
    async def patch(self, execution_id: str) -> None:
        body = await self.body("timeout", "notify", "stop_before_limit")
        timeout, notify = body.duration("timeout"), body.optional("notify", bool)
        guards = body.optional("stop_before_limit", bool)
        if timeout is None and notify is None and guards is None:
            raise Refusal(
                "`timeout` is missing. Give 0 to lift the deadline, "
                "or give `notify` or `stop_before_limit`."
            )
        await self.vigil.history.execution(execution_id)
        kernel, execution = self.vigil.supervisor.find_active(execution_id)
        if guards is not None:
            kernel.memory_watch.set_guard(execution, guards)
        if notify is not None:
            execution.notify = notify
            self.vigil.store.publish(execution)
        if timeout is not None:
            kernel.queue.set_timeout(execution, timeout)
        await self.reply(execution.to_json(with_code=True))


class CancelExecutionRoute(Route):
    """`executions/{id}/cancel`: skips or interrupts an execution."""

    @needs(*RUN)
    async def post(self, execution_id: str) -> None:
        self.vigil.supervisor.cancel_execution(execution_id)
        await self.reply(await self.vigil.history.execution(execution_id))


class InputRoute(Route):
    """`executions/{id}/input`: answers a prompt."""

    @needs(*RUN)
    async def post(self, execution_id: str) -> None:
        body = await self.body("value", "eof", "prompt_id")
        value = None if body.optional("eof", bool) else body.required("value", str)
        prompt_id = body.optional("prompt_id", str)
        await self.vigil.history.execution(execution_id)
        kernel, execution = self.vigil.supervisor.find_active(execution_id)
        if not kernel.allows("input_reply"):
            raise Forbidden("This server does not allow input_reply (allowed_message_types).")
        if value is None:
            kernel.prompts.end_input(execution, prompt_id)
        else:
            kernel.prompts.answer(execution, value, prompt_id)
        await self.reply(execution.to_json(with_code=True))


class OutputsRoute(Route):
    """`executions/{id}/outputs`: the outputs, as a notebook holds them."""

    @needs(*SEE)
    async def get(self, execution_id: str) -> None:
        report = await self.vigil.history.execution(execution_id)
        answer: Json = {}
        if last := self.get_query_argument("last", ""):
            count = whole_number(last, "last", 1, 1000)
            answer["first"], outputs = await self.vigil.history.last_outputs(execution_id, count)
        else:
            outputs = await self.vigil.history.outputs(execution_id)
        # As in a notebook, what the user's kernel has just made is trusted; what was stored is not.
        execution = self.vigil.store.executions.get(execution_id)
        trusted = execution is not None and execution.job.kernel_id in self.vigil.supervisor.kernels
        answer |= {"outputs": outputs, "trusted": trusted}
        if model_ids := views_in([{"outputs": outputs}]):
            answer["widgets"] = await self._widgets(report["job_id"], model_ids)
        if report.get("captured"):
            answer["captured"] = await self.vigil.history.captured_outputs(execution_id)
        if self.get_query_argument("following", "") == "1":
            answer["following"] = self.vigil.history.following_outputs(execution_id)
        if self.get_query_argument("text", "") == "1":
            answer["outputs"] = list(map(as_text_only, outputs))
            following = answer.get("following", {})
            following.update(
                {key: list(map(as_text_only, each)) for key, each in following.items()}
            )
        await self.reply(answer)

    async def _widgets(self, job_id: str, model_ids: list[str]) -> Json:
        summaries = await self.vigil.history.widget_summaries(job_id)
        kernel_id = (await self.vigil.history.job_summary(job_id))["kernel_id"]
        may_connect = await has_right(self, EXECUTE)
        return {
            "kernel_id": kernel_id,
            "live": self.vigil.widgets.drawable(kernel_id, model_ids) if may_connect else [],
            "summaries": {key: summaries[key] for key in model_ids if key in summaries},
        }


class StackRoute(Route):
    """`executions/{id}/stack`: where a cell is, or where it was cut off."""

    @needs(*SEE)
    async def get(self, execution_id: str) -> None:
        for kernel in list(self.vigil.supervisor.kernels.values()):
            if kernel.queue.running and kernel.queue.running.id == execution_id:
                await kernel.line_watch.refresh()
        await self.reply(await self.vigil.history.stack(execution_id))


class LogRoute(Route):
    """`executions/{id}/log`: the stream text, from an offset."""

    @needs(*SEE)
    async def get(self, execution_id: str) -> None:
        history = self.vigil.history
        offset = whole_number(self.get_query_argument("offset", "") or "0", "offset", 0, 2**53)
        await history.execution(execution_id)
        end = await history.log_end(execution_id)
        plain_text = "text/plain; charset=utf-8"
        self.set_header("Content-Type", plain_text)
        self.set_header("X-Content-Type-Options", "nosniff")
        self.set_header("X-Vigil-Offset", max(offset, end))
        try:
            async for page in history.log(execution_id, offset, end):
                self.write(page)
                await self.flush()
        except StreamClosedError:
            return
        self.finish(set_content_type=plain_text)
