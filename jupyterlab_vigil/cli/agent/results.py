"""Tool results that spare an agent's context: head and tail, no colours, images as images."""

from mcp.types import CallToolResult, ContentBlock, ImageContent, TextContent

from jupyterlab_vigil.core.plaintext import count

from .content import Content

MAX_TEXT = 6000
MAX_IMAGES = 6
_MAX_IMAGE_SIZE = 5_000_000


def shorten(text: str, limit: int = MAX_TEXT, how: str = "", start: int = 0) -> str:
    """Returns the head and tail of a long text. `how` begins the call that gives the rest."""
    if len(text) <= limit:
        return text
    head, tail = text[: limit // 3], text[-2 * limit // 3 :]
    head = head.rpartition("\n")[0] or head
    tail = tail[:-1].partition("\n")[2] + tail[-1] if "\n" in tail[:-1] else tail
    hint = f" ({how}, offset={start + len(head)})" if how else ""
    left_out = count(len(text) - len(head) - len(tail), "character")
    return f"{head}\n… {left_out} left out …{hint}\n{tail}"


class ToolResult:
    """Builds a tool's result from text and a cell's outputs."""

    def __init__(self) -> None:
        self._blocks: list[ContentBlock] = []

    def finish(self, is_error: bool = False) -> CallToolResult:
        return CallToolResult(content=self._blocks, is_error=is_error)

    def add_text(self, text: str) -> None:
        last = self._blocks[-1] if self._blocks else None
        if text and isinstance(last, TextContent):
            last.text += f"\n{text}"
        elif text:
            self._blocks.append(TextContent(type="text", text=text))

    def add_content(
        self, content: Content, how: str, limit: int = MAX_TEXT, start: tuple[int, int] = (0, 0)
    ) -> None:
        """Adds a cell's text and images. `start` is how many of each to pass over."""
        self.add_text(shorten(content.text[start[0] :], limit, how, start[0]).rstrip("\n"))
        self.add_images(content, how, start[1])

    def add_images(self, content: Content, how: str, start: int) -> None:
        end = start + MAX_IMAGES - sum(isinstance(each, ImageContent) for each in self._blocks)
        for mime_type, data in content.images[start:end]:
            if len(data) > _MAX_IMAGE_SIZE:
                self.add_text("(1 image left out: it is too large)")
            else:
                self._blocks.append(ImageContent(type="image", mime_type=mime_type, data=data))
        if rest := len(content.images[end:]):
            self.add_text(f"({count(rest, 'image')} left out: {how}, image_offset={end})")
