"""Putting the errors that were found into force, and withdrawing them."""

from daq.acquisition.cmm_post import CmmPost
from daq.acquisition.post import NotNow, Post
from daq.acquisition.theodolite_post import TheodolitePost
from daq.job.calibration import AXIS_ERRORS
from daq.jsontext import Document
from daq.procedures.current import current_result
from daq.runtime import Runtime


async def apply_calibration(runtime: Runtime, post: TheodolitePost) -> Document:
    """One pair alone cannot show that it is no blunder, so it is not enough."""
    units = await _found(runtime, post, "axis_errors")
    found = next((unit for unit in units if unit["serial"] == post.serial), None)
    if found is None or found["problem"] or found["collimation"]["sigma"] is None:
        cause = (found and found["problem"]) or "measure more targets in both faces"
        raise NotNow(f"the axis errors of {post.name} are not known: {cause}")
    values = {name: found[name] and found[name]["value"] for name in AXIS_ERRORS}
    return await _record(post, {"kind": "calibration", **values})


async def withdraw_calibration(post: TheodolitePost) -> Document:
    return await _record(post, {"kind": "calibration", **dict.fromkeys(AXIS_ERRORS)})


async def apply_correction(runtime: Runtime, post: CmmPost) -> Document:
    plates = await _found(runtime, post, "plates")
    if not plates or plates[-1]["problem"]:
        cause = plates[-1]["problem"] if plates else "run the plate procedure first"
        raise NotNow(f"the errors of {post.name} are not known: {cause}")
    values = {key: plates[-1][key] for key in ("alpha", "gamma", "trust")}
    return await _record(post, {"kind": "correction", **values})


async def withdraw_correction(post: CmmPost) -> Document:
    return await _record(post, {"kind": "correction", "alpha": 0.0, "gamma": 0.0, "trust": "none"})


async def _found(runtime: Runtime, post: Post, part: str) -> list[Document]:
    post.require_free()
    entries = (await current_result(runtime, "calibrations"))[part]
    own = (runtime.journal.job, post.name)
    return [entry for entry in entries if (entry["job"], entry["instrument"]) == own]


async def _record(post: Post, content: Document) -> Document:
    post.require_free()
    return (await post.record(content))[0]
