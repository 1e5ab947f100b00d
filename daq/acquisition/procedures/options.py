"""What the requests for all procedures have in common."""

from pydantic import BaseModel, ConfigDict, Field, JsonValue, StrictBool

from daq.acquisition.session import InstrumentSession


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    def as_recorded(self, **worked_out: JsonValue) -> dict[str, JsonValue]:
        """For the procedure's first record, with what was left to it filled in."""
        return self.model_dump(mode="json") | worked_out


class Guidable(Options):
    by_hand: StrictBool = Field(default=False, description="Prompt, although it could be driven.")

    def drives(self, session: InstrumentSession, capability: str) -> bool:
        return can(session, capability) and session.settings.allow_motion and not self.by_hand

    def hints(self, session: InstrumentSession, capability: str) -> tuple[str, ...]:
        if can(session, capability) and not (session.settings.allow_motion or self.by_hand):
            return (f"{session.name} has no allow_motion = true, so this goes by hand",)
        return ()


def can(session: InstrumentSession, capability: str) -> bool:
    return bool(session.driver.identity and capability in session.driver.identity.capabilities)
