"""Held calls, and what staff can do about them: one call, or all those held for its reason."""

from datetime import datetime
from typing import Any

from django import forms
from django.contrib import admin
from django.db.models import Count, Min, QuerySet

from accounts.models import Number
from accounts.phones import pretty
from billing.admin import display
from billing.admin.display import COUNT_LIMIT, Table, phone
from billing.admin.fields import Dollars, OptionalReasonForm, Phone, ReasonForm
from billing.admin.jobs import StartJob
from billing.admin.lists import ReadOnlyAdmin, choice_filter, column, scope
from billing.admin.pages import MANAGER, Action
from billing.admin.site import site
from billing.errors import Refusal
from billing.models import HeldCall, Job
from billing.rules import words
from billing.services.calls import held

REASONS_SHOWN = 10


def alike(rows: QuerySet[HeldCall], call: HeldCall) -> QuerySet[HeldCall]:
    return rows.filter(reason=call.reason, btn=call.btn_id, is_written_off=False)


class AssignForm(OptionalReasonForm):
    number = Phone(label="Bill them to", help_text="A customer’s BTN, or any number under it.")
    field_order = ["number"]


class PriceForm(OptionalReasonForm):
    cents = Dollars(label="Price of each call", help_text="The same, whatever its length.")
    field_order = ["cents"]


class Resolve(Action):
    model = HeldCall

    @classmethod
    def offered(cls, record: HeldCall) -> bool:
        return not record.is_written_off

    def intro(self) -> str:
        return f"{self.record.reason}."

    def back_url(self) -> str:
        return display.list_url(HeldCall)

    def get_form(self, form_class: Any = None) -> Any:
        form, call = super().get_form(), self.record
        ids = list(alike(HeldCall.objects.all(), call).values_list("id", flat=True)[:COUNT_LIMIT])
        if len(ids) > 1:
            many = "The first" if len(ids) == COUNT_LIMIT else "All"
            one = f"Only the call to {pretty(call.callee)} on {words.day(_started(call))}"
            choices = [("alike", f"{many} {len(ids):,} calls held for this reason"), ("one", one)]
            form.fields = {
                "which": forms.ChoiceField(
                    label="Which calls",
                    choices=choices,
                    initial="one" if "one" in self.request.GET else "alike",
                    widget=forms.RadioSelect,
                ),
                # Calls that arrive while the form is open were not among those shown.
                "last": forms.IntegerField(initial=ids[-1], widget=forms.HiddenInput),
                **form.fields,
            }
        return form

    def perform(self, data: dict[str, Any]) -> str:
        calls = held.waiting().filter(id=self.record.pk)
        if data.get("which") == "alike":
            calls = alike(HeldCall.objects.filter(id__lte=data["last"]), self.record)
        return self.resolve(calls, data)

    def resolve(self, calls: QuerySet[HeldCall], data: dict[str, Any]) -> str:
        raise NotImplementedError


def _billable(count: int, chosen: int) -> str:
    rest = f" The other {chosen - count:,} may be held for another reason now." * (count < chosen)
    return f"{words.count(count, 'call')} will be billed.{rest}"


@site.page
class Assign(Resolve):
    name, title, label, form_class = "assign_held", "Assign held calls", "Assign", AssignForm

    @classmethod
    def offered(cls, record: HeldCall) -> bool:
        unowned = (HeldCall.Cause.NO_OWNER, HeldCall.Cause.NO_PLAN)
        return super().offered(record) and record.cause in unowned

    def resolve(self, calls: QuerySet[HeldCall], data: dict[str, Any]) -> str:
        number = Number.objects.filter(digits=data["number"]).order_by("start_date", "id").last()
        if not number:
            raise Refusal(f"No customer has {pretty(data['number'])}")
        chosen = calls.count()
        billed = held.assign(calls, number.btn, actor=self.actor, reason=data["reason"])
        return f"Assigned to {number.btn.account}. {_billable(billed, chosen)}"


@site.page
class Price(Resolve):
    name, title, label, form_class = "price_held", "Price held calls", "Price", PriceForm

    @classmethod
    def offered(cls, record: HeldCall) -> bool:
        return super().offered(record) and record.cause == HeldCall.Cause.NO_PRICE

    def resolve(self, calls: QuerySet[HeldCall], data: dict[str, Any]) -> str:
        chosen = calls.count()
        billed = held.price(calls, data["cents"], actor=self.actor, reason=data["reason"])
        return _billable(billed, chosen)


@site.page
class Release(Resolve):
    name, title, label = "release_held", "Bill old calls anyway", "Release"
    role, form_class = MANAGER, ReasonForm

    @classmethod
    def offered(cls, record: HeldCall) -> bool:
        return super().offered(record) and record.cause == HeldCall.Cause.TOO_OLD

    def resolve(self, calls: QuerySet[HeldCall], data: dict[str, Any]) -> str:
        chosen = calls.count()
        return _billable(held.release(calls, actor=self.actor, reason=data["reason"]), chosen)


@site.page
class WriteOff(Resolve):
    name, title, label = "write_off_held", "Write held calls off", "Write off"
    role, form_class, is_destructive = MANAGER, ReasonForm, True

    def resolve(self, calls: QuerySet[HeldCall], data: dict[str, Any]) -> str:
        count = held.write_off(calls, actor=self.actor, reason=data["reason"])
        return f"{words.count(count, 'call')} will never be billed."


@site.page
class Retry(StartJob):
    name, title, kind, listed_on = "retry_held", "Try them all again", Job.Kind.RETRY_HELD, HeldCall
    intro = "Each held call looks again for its owner and its price. Every bill run does this too."


ACTIONS = (Assign, Price, Release, WriteOff)


def _started(call: HeldCall) -> datetime:
    return datetime.fromisoformat(call.started)


@admin.register(HeldCall, site=site)
class HeldCallAdmin(ReadOnlyAdmin):
    menu = ("Calls", "Held calls", 20)
    intro = "Adding the missing number or rate deck bills these by itself."
    empty = "No call is held. Each has an owner and a price."
    list_display = [
        column("Started", lambda call: display.moment(_started(call))),
        column("From", lambda call: phone(call.caller)),
        column("To", lambda call: phone(call.callee)),
        column("Length", lambda call: words.clock(call.millis), right=True),
        "account",
        "reason",
    ]
    facts = [
        *list_display,
        column("Written off", lambda call: call.is_written_off),
        column("Import", lambda call: call.batch),
        column("Call ID", lambda call: call.call_id),
    ]
    list_filter = [
        scope("like", HeldCall, "Held for the same reason as", alike),
        choice_filter(
            "state",
            otherwise=("Waiting", lambda rows: rows.filter(is_written_off=False)),
            written_off=lambda rows: rows.filter(is_written_off=True),
        ),
    ]

    def heading(self, record: HeldCall) -> str:
        return f"Held call to {pretty(record.callee)}"

    def record_context(self, request: Any, record: HeldCall) -> dict[str, Any]:
        buttons = [page.button(request, record, one="yes") for page in ACTIONS]
        return super().record_context(request, record) | {"buttons": buttons}

    def tables(self, request: Any) -> list[Table]:
        if request.GET:
            return []
        oldest = HeldCall.objects.filter(id__in=held.waiting().values("id")[: COUNT_LIMIT + 1])
        kinds = oldest.values_list("reason", "btn").annotate(calls=Count("id"), first=Min("id"))
        counts = {row[3]: row[2] for row in kinds.order_by("-calls", "first")[:REASONS_SHOWN]}
        samples = HeldCall.objects.select_related("account").in_bulk(counts)
        rows = [
            [
                samples[id].reason,
                samples[id].account,
                display.anchor(display.list_url(HeldCall, like=id), f"{count:,}"),
                display.together(*(page.button(request, samples[id]) for page in ACTIONS)),
            ]
            for id, count in counts.items()
        ]
        is_cut = display.bounded_count(held.waiting()) > COUNT_LIMIT
        note = f"Among the {COUNT_LIMIT:,} held longest." if is_cut else ""
        columns = ["Reason", "Account", ">Calls", ">"]
        return [Table("Commonest reasons", columns, rows, note=note)] if rows else []
