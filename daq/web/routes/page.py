"""The crew's screen: the files of daq/web/page, as they are."""

from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[1] / "page"
# Stated, because the Windows registry may call a script text/plain, and then no browser runs it.
_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path
    for path in _FOLDER.rglob("*")
    if path.suffix in _MEDIA_TYPES
}


@router.get("/")
async def page() -> FileResponse:
    return await page_file("index.html")


@router.get("/page/{name:path}")
async def page_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404, "the page has no such file")
    return FileResponse(_FILES[name], media_type=_MEDIA_TYPES[_FILES[name].suffix])
