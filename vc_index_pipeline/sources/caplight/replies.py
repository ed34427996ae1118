"""The fields of Caplight's replies that are used.

The API description requires none of them. Here a field without a default is one that no row can do without.
"""

import re
from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)
from pydantic.alias_generators import to_camel

from vc_index_pipeline.errors import VcIndexError


def _utc_day(value: Any) -> date:
    """The day in UTC of a date or a timestamp. Caplight writes a space before a timestamp's offset."""
    if not isinstance(value, str):
        raise ValueError("it is not a date")
    moment = datetime.fromisoformat(value.replace(" +", "+").replace(" -", "-"))
    return (moment.astimezone(UTC) if moment.tzinfo else moment).date()


Day = Annotated[date, BeforeValidator(_utc_day)]
Id = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Positive = Annotated[float, Field(gt=0, strict=True)]
Amount = Annotated[float, Field(ge=0, strict=True)]

# A round's name is free text. One that has words of both kinds, as in "Series C and Debt", includes equity.
_EQUITY_NAME = re.compile(r"\b(series|seed|preferred|(?<!non.)equity)\b", re.IGNORECASE)
_OTHER_NAME = re.compile(
    r"\b(debt|loan|credit|bond|note|debenture|convertible|safe|grant|non.?equity)s?\b", re.IGNORECASE
)


class Reply(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _null_is_absent(cls, value: Any) -> Any:
        return {k: v for k, v in value.items() if v is not None} if isinstance(value, dict) else value


class Pagination(Reply):
    page_number: int
    num_pages: int
    total_records: int


class Page(Reply):
    pagination: Pagination
    up_to: str | None = None


class Ids(Reply):
    v1_id: str | None = None
    v2_id: str | None = None


class Named(Reply):
    caplight_id: Id


class Company(Named):
    given_name: str = Field("", alias="name")
    caplight_ids: Ids | None = None
    pitchbook_id: str | None = None
    domain: str | None = None
    status: str | None = None
    country_of_domicile: str | None = None
    industry: str | None = None

    @property
    def name(self) -> str:
        return self.given_name.strip() or self.domain or self.caplight_id

    @property
    def has_exited(self) -> bool:
        """Whether Caplight lists it as public, acquired or out of business."""
        return (self.status or "private").strip().casefold() != "private"

    @property
    def v2_id(self) -> str | None:
        return self.caplight_ids.v2_id if self.caplight_ids else None

    @property
    def ids(self) -> list[str]:
        return [id_ for id_ in (self.caplight_id, self.v2_id, self.pitchbook_id) if id_]


class Price(Reply):
    date: Day
    price: Positive
    estimated_valuation: Amount | None = None
    generated_at_timestamp: float | None = None


class Trade(Reply):
    id: Id
    date: Day
    volume: Amount | None = None
    price: Amount | None = None
    structure: str | None = None


class Order(Reply):
    id: Id
    direction: Literal["bid", "offer"]
    date: Day
    is_live: bool
    origination_date: Day | None = None
    min_volume: Amount | None = None
    volume: Amount | None = None  # the deprecated name of min_volume
    min_shares: Amount | None = None
    price: Amount | None = None

    @property
    def size(self) -> float | None:
        """The least amount in USD that the order is for: as stated, or else its shares times its price."""
        stated = self.volume if self.min_volume is None else self.min_volume
        if not stated and self.min_shares and self.price:
            return self.min_shares * self.price
        return stated


class LiveOrder(Order):
    company_meta: Named
    is_live: bool = True


class Split(Reply):
    company_meta: Named
    post_split_shares: Positive
    pre_split_shares: Positive
    stock_split_date: Day


class Money(Reply):
    amount: Amount | None = None
    currency: str | None = None
    amount_usd: Amount | None = None

    @property
    def figure(self) -> float | None:
        """The amount in any currency, for comparing the parts of one round."""
        return self.amount_usd if self.amount is None else self.amount


class Amounts(Reply):
    total: Money = Money()
    equity: Money = Money()
    debt: Money = Money()


class Valuation(Reply):
    post_money: Money | None = None


class Restricted(Reply):
    fields: list[str] = Field(default_factory=list)


class RoundCompany(Reply):
    id: str | None = None
    caplight_ids: Ids = Ids()

    @property
    def ids(self) -> list[str]:
        return [id_ for id_ in (self.caplight_ids.v1_id, self.id, self.caplight_ids.v2_id) if id_]


class RoundOwner(Reply):
    company: RoundCompany = RoundCompany()


class Round(RoundOwner):
    """A deleted round need have nothing but its id."""

    id: Id
    is_deleted: bool = False
    status: str | None = None
    announced_at: Day | None = None
    completed_at: Day | None = None
    round_name: str = ""
    amounts: Amounts = Amounts()
    valuation: Valuation | None = None
    restricted: Restricted | None = None

    @property
    def is_equity(self) -> bool:
        """Whether the round sold shares. Its amounts decide where they can, and otherwise its name does."""
        total, equity, debt = self.amounts.total.figure, self.amounts.equity.figure, self.amounts.debt.figure
        if equity:
            return True
        if debt and (equity == 0 or debt == total):
            return False
        if _EQUITY_NAME.search(self.round_name):
            return True
        return not (_OTHER_NAME.search(self.round_name) or (debt and not total))

    @property
    def post_money(self) -> float | None:
        money = (self.valuation and self.valuation.post_money) or Money()
        return money.amount_usd or (money.amount if money.currency == "USD" else None)


class BadReply(VcIndexError):
    """Caplight answered, but not as its description says."""


Model = TypeVar("Model", bound=BaseModel)


def parsed(model: type[Model], value: Any, where: str) -> Model:
    """Checks one record. An error names the first faulty field and `where` it came from, but no value."""
    try:
        return model.model_validate(value)
    except ValidationError as error:
        first = error.errors()[0]
    field = f"the field {'.'.join(map(str, first['loc']))!r}" if first["loc"] else "it"
    missing = first["type"] == "missing" or first["input"] is None
    cause = "missing" if missing else f"unusable ({first['msg']})"
    raise BadReply(f"{where}: {field} is {cause}.")


def parsed_list(model: type[Model], values: Any, where: str) -> list[Model]:
    return [parsed(model, value, f"{where}, record {at}") for at, value in enumerate(values, 1)]
