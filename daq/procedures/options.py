"""What the requests for all procedures have in common."""

from pydantic import BaseModel, ConfigDict, Field, StrictBool

from daq.acquisition.post import Post


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Guidable(Options):
    by_hand: StrictBool = Field(default=False, description="Prompt, although it could be driven.")

    def drives(self, post: Post, capability: str) -> bool:
        return can(post, capability) and post.settings.allow_motion and not self.by_hand

    def hints(self, post: Post, capability: str) -> tuple[str, ...]:
        if can(post, capability) and not (post.settings.allow_motion or self.by_hand):
            return (f"{post.name} has no allow_motion = true, so this goes by hand",)
        return ()


def can(post: Post, capability: str) -> bool:
    return bool(post.driver.identity and capability in post.driver.identity.capabilities)
