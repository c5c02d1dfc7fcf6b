"""`Project`: a policy and its database, with a method for each command.

A method checks its arguments and calls the feature's own code. It imports that only then, so
that no command waits for another's libraries.
"""

import dataclasses
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self, Unpack

from northstar.errors import NorthstarError, counted
from northstar.project import arguments
from northstar.project.arguments import EventName, File, Into, Reading, require, texts
from northstar.report.transcript import (
    DEFAULT_POLICY,
    Display,
    LoadResult,
    Result,
    StatusResult,
    Transcript,
)
from northstar.runs import Reserves

if TYPE_CHECKING:
    import pandas as pd

    from northstar.policy import Policy
    from northstar.runs import RunSummary

__all__ = ["LoadResult", "Project", "Result", "StatusResult"]
Several = str | Sequence[str] | None


class Project:
    """A policy file and its database. Each method is the command of that name.

    A command's flags are keyword arguments, so `--void-offers` is `void_offers=True`. Methods
    print nothing: `str()` of a result is what the command prints. The policy file is read anew at
    each call. `display` is for the command line, which shows each line as it is said.
    """

    drafted: Result | None = None  # what `init` said, if it made this project

    def __init__(self, policy: File = DEFAULT_POLICY, *, display: Display | None = None) -> None:
        self.path = Path(policy).expanduser().absolute()
        self._as_given, self._display = Path(policy), display

    def __repr__(self) -> str:
        return f"Project({str(self.path)!r})"

    @classmethod
    def demo(cls, folder: File = arguments.DEMO) -> Self:
        """Make the sample policy and database in a folder. Unlike the command, do not run it."""
        from northstar.studies.demo import make_demo

        make_demo(Path(folder))
        return cls(Path(folder, DEFAULT_POLICY))

    @classmethod
    def init(
        cls, source: "File | pd.DataFrame", *, policy: File = DEFAULT_POLICY,
        table: str = "history", applications: str = "applications", name: str | None = None,
        id: str | None = None, label: str | None = None, positive: Several = None,
        negative: Several = None, cohort: str | None = None, protected: Several = None,
        feature: Several = None, alpha: float | None = None, seats: int | None = None,
        budget: float | None = None, cost: str | None = None, no_history: bool = False,
        overwrite: bool = False, ask: Callable[[str, str], str] | None = None,
        display: Display | None = None, **reading: Unpack[Reading],
    ) -> Self:  # fmt: skip
        """Draft a policy from past decisions, or from applications if there is no history.

        `ask(question, guess)` may answer for each guess.
        """
        project, size = cls(policy, display=display), arguments.size(alpha, seats, budget)
        listed = arguments.listed
        texts(cost=cost)
        require(
            not cost or budget is not None or (alpha is None and seats is None),
            "--cost counts only against a budget, so give --budget too.",
        )
        names_history = bool(label or listed(positive) or listed(negative) or table != "history")
        no_history = no_history or label == ""
        require(
            not (no_history and names_history),
            "--label, --positive, --negative and --table are about past decisions, so they do "
            "not go with --no-history.",
        )
        if project.path.exists() and not overwrite:
            raise NorthstarError(
                f"{policy} exists. Name another with --policy, or use --overwrite."
            )
        from northstar.commands.write_draft import write_draft
        from northstar.records.drafting.choices import Choices

        options = arguments.reading(reading)
        choices = Choices(
            name or "", "", table, applications, id, label, listed(positive), cohort,
            listed(protected), listed(feature), size["alpha"], size["seats"], options.decimal,
            options.date_order, listed(negative), False if no_history else names_history or None,
            size["budget"], cost or None,
        )  # fmt: skip
        source = arguments.source(source, reading)
        project.drafted = write_draft(project._transcript(), source, options, choices, ask)
        return project

    def load(
        self, source: "File | pd.DataFrame", into: Into, *, replace: bool = False,
        number_rows: bool = False, again: bool = False, **reading: Unpack[Reading],
    ) -> LoadResult:  # fmt: skip
        """Add the rows of a file or a DataFrame to a source table: all of them, or none."""
        arguments.one_of("into", into, Into)
        source = arguments.source(source, reading)
        with self._call() as (policy, out):
            from northstar.commands.importing import load

            options = arguments.reading(reading)
            return load(
                policy,
                out,
                source,
                into,
                options,
                replace_table=replace,
                number_rows=number_rows,
                again=again,
            )

    def check(self, *, policy_only: bool = False) -> Result:
        """Validate the policy and the data, and raise if a run would fail. Nothing is written."""
        with self._call() as (policy, out):
            from northstar_flows.timetable import require_runnable

            policy.require_no_clock()
            require_runnable(policy.schedule)
            out.say(f"{policy.path.name} is valid.")
            if not policy_only:
                from northstar.recovery.holding import OnHoldError, why_on_hold
                from northstar_flows.checking import check

                if why := why_on_hold(policy):
                    raise OnHoldError(why)
                check(policy, out)
            return out.result()

    def preview(
        self, *, cohort: str | None = None, alpha: float | None = None, seats: int | None = None,
        budget: float | None = None, reserves: Reserves | None = None,
    ) -> Result:  # fmt: skip
        """Say what a run would decide. Nothing is written."""
        size = arguments.size(alpha, seats, budget, reserves)
        with self._call(cohort=cohort) as (policy, out):
            from northstar.recovery.holding import warn_of_hold
            from northstar_flows.running import preview

            warn_of_hold(policy, out)
            return preview(policy, out, cohort, **size)

    def run(
        self, *, cohort: str | None = None, alpha: float | None = None, seats: int | None = None,
        budget: float | None = None, what_if: bool = False, force: bool = False,
        reserves: Reserves | None = None,
    ) -> "list[RunSummary]":  # fmt: skip
        """Run the flow once. Raise `RunFailedError` if a cohort fails or is held."""
        size = arguments.size(alpha, seats, budget, reserves)
        with self._call(cohort=cohort) as (policy, out):
            from northstar.warehouse.connection import published_path
            from northstar_flows.running import run

            runs = run(policy, out, cohort=cohort, what_if=what_if, force=force, **size)
            out.say(
                f"\nThe report and the copy for BI tools are in {published_path(policy).parent}"
            )
            return runs

    def serve(self, *, port: int = arguments.PORT, host: str = arguments.HOST) -> Result:
        """Run on the policy's schedule, with Prefect's UI for reruns, until interrupted."""
        arguments.in_range("--port", port, is_whole=True)
        with self._call(is_quiet=False, host=host) as (policy, out):
            out.say("Starting Prefect…")
            from northstar_flows.serving import serve

            def on_ready(url: str) -> None:
                name, when = policy.name, policy.schedule
                out.say(f'Serving score-cohorts/{name} on "{when.cron}" ({when.timezone}).')
                out.say(f"Trials are what-if/{name}, and searches search-alternatives/{name}.")
                out.say(f"The Prefect UI is at {url}")

            serve(policy, host=host, port=port, on_ready=on_ready)
            out.say("Stopped.")
            return out.result()

    def finalize(
        self, cohort: str | None = None, *, run: str | None = None, reason: str | None = None,
        reopen: bool = False, void_offers: bool = False, all: bool = False,
    ) -> Result:  # fmt: skip
        """Freeze a cohort's decisions and offer its seats. The result has the frozen run."""
        require(
            all or cohort is not None, 'name one; it is "all" if the policy has none.', "cohort"
        )
        require(not (all and (cohort or run)), "--all goes without a cohort and without --run.")
        require(not (reopen and run), "--reopen goes without --run.")
        require(
            not void_offers or (reopen and reason), "--void-offers needs --reopen and --reason."
        )
        with self._call(cohort=cohort, run=run, reason=reason) as (policy, out):
            from northstar.commands import finalizing, finalizing_all
            from northstar.recovery.holding import require_inputs_back
            from northstar.warehouse.run_lock import run_lock

            require(all or not policy.has_choices, "a round is frozen as a whole: use --all.")
            if not reopen:
                with run_lock(policy):
                    require_inputs_back(policy)
            if cohort is None and reopen:
                return finalizing_all.reopen_all(policy, out, reason, void_offers=void_offers)
            if cohort is None:
                return finalizing_all.finalize_all(policy, out, reason)
            if not reopen:
                return finalizing.finalize(policy, out, cohort, run, reason)
            if live := finalizing.reopen(policy, out, cohort, reason, void_offers=void_offers):
                from northstar_flows.checking import check_live_offers

                check_live_offers(policy, out, cohort, live)
            return out.result()

    def retire(
        self,
        cohort: str,
        *,
        reason: str | None = None,
        undo: bool = False,
        void_offers: bool = False,
    ) -> Result:
        """End a cohort that should not exist. Its decisions are no longer in force."""
        require(cohort is not None, 'name one; it is "all" if the policy has none.', "cohort")
        require(
            not void_offers or (reason and not undo),
            "--void-offers needs --reason, and goes without --undo.",
        )
        with self._call(cohort=cohort, reason=reason) as (policy, out):
            from northstar.commands import finalizing

            if undo:
                return finalizing.undo_retiring(policy, out, cohort, reason)
            return finalizing.retire(policy, out, cohort, reason, void_offers=void_offers)

    def record(
        self, applicant: str, event: EventName, *, cohort: str | None = None,
        by: str | None = None, reason: str | None = None, at: str | datetime | None = None,
    ) -> Result:  # fmt: skip
        """Note an answer, a withdrawal, an override or a correction. The next run applies it."""
        from northstar.cohorts.events import NEED_AUTHORITY, CohortEvent, Event

        texts(by=by, reason=reason)
        arguments.one_of("event", name := str(event).lower(), EventName)
        told = CohortEvent(
            cohort=cohort or "",
            event=Event(name),
            applicant_id=arguments.applicant_id(applicant),
            actor=(by or "").strip() or None,
            reason=(reason or "").strip() or None,
        )
        require(
            told.event not in NEED_AUTHORITY or (told.actor and told.reason),
            f"{name} is a person's decision, so it needs --by and --reason.",
        )
        with self._call(cohort=cohort) as (policy, out):
            from northstar.commands.recording import record
            from northstar.offers.deadlines import past_time

            told = dataclasses.replace(told, applicant_id=_as_stored(policy, applicant))
            if at is not None:
                told = dataclasses.replace(told, occurred_at=past_time(policy, at))
            return record(policy, out, told)

    def notices(
        self,
        out: File,
        *,
        cohort: str | None = None,
        template: File | None = None,
        sample: bool = False,
    ) -> Result:
        """Write a letter for each applicant of a final cohort into the folder `out`."""
        from northstar.commands import notices

        if sample:
            return notices.write_sample(self._transcript(), Path(out))
        with self._telling(cohort=cohort) as (policy, said):
            return notices.write_letters(policy, said, Path(out), cohort, _path(template))

    def status(self, *, check: bool = False) -> StatusResult:
        """Describe each cohort's state. With `check`, raise unless the result `is_well`."""
        with self._call() as (policy, out):
            from northstar_flows.status import status

            found = status(policy, out)
            if check and not found.is_well:
                raise NorthstarError("\n".join(found.warnings) or str(found))
            return found

    def explain(self, applicant: str, *, cohort: str | None = None) -> Result:
        """Say in plain words what was decided for one applicant, and why."""
        applicant = arguments.applicant_id(applicant)
        with self._telling(cohort=cohort) as (policy, out):
            from northstar.report.explain_applicant import explain_applicant

            return explain_applicant(policy, out, _as_stored(policy, applicant), cohort)

    def table(self, name: str) -> "pd.DataFrame":
        """Return this policy's rows of a table or view of the results."""
        with self._telling() as (policy, _):
            from northstar.warehouse.frames import read_table

            return read_table(policy, str(name))

    def report(
        self, out: File = arguments.REPORT, *, cohort: str | None = None, run: str | None = None
    ) -> Result:
        """Write the report on the current decisions, or on one run, as an HTML file."""
        require((path := Path(out)).suffix.lower() in (".html", ".htm"), "--out must end in .html.")
        with self._telling(cohort=cohort, run=run) as (policy, said):
            from northstar.files.writer import replacing
            from northstar.report.page import standing_report

            page = standing_report(policy, cohort, run)
            with replacing(path, like=policy.database_path) as partial:
                partial.write_text(page, encoding="utf-8")
            said.say(f"Wrote {path}")
            return said.result(paths=[path])

    def dashboard(self, out: File = arguments.DASHBOARD, *, database: File | None = None) -> Result:
        """Write a Superset dashboard on the published copy, ready to import."""
        require(Path(out).suffix.lower() == ".zip", "--out must end in .zip.")
        with self._call() as (policy, said):
            from northstar.commands.write_dashboard import write_dashboard

            return write_dashboard(policy, said, Path(out), os.fspath(database or ""))

    def export(
        self, out: File | None = None, *, cohort: str | None = None, suites: File | None = None
    ) -> Result:
        """Write decisions and reasons as a spreadsheet, or the expectation `suites` as JSON."""
        require(
            out is None or (suites is None and Path(out).suffix.lower() in (".csv", ".xlsx")),
            "--out must end in .csv or .xlsx, and does not go with --suites.",
        )
        with (self._telling if suites is None else self._call)(cohort=cohort) as (policy, said):
            if suites is not None:
                from northstar_flows.checking import export_suites

                return export_suites(policy, said, Path(suites))
            from northstar.publishing.exports import export

            return export(policy, said, cohort, _path(out))

    def verify(self, run: str | None = None) -> Result:
        """Derive stored decisions again from the stored values, and raise on any difference."""
        with self._call(run=run) as (policy, out):
            from northstar.publishing.behind import why_behind
            from northstar.recovery.holding import warn_of_hold
            from northstar.verify.verify_runs import verify_runs

            warn_of_hold(policy, out)
            return out.result(verify_runs(policy, run, out.say, why_behind(policy)))

    def search(
        self,
        *,
        tolerance: float = arguments.TOLERANCE,
        out: File | None = None,
        alpha: float | None = None,
    ) -> Result:
        """Look for a policy with a higher lowest impact ratio. `paths` has it, if any is found."""
        arguments.in_range("--tolerance", tolerance)
        alpha = arguments.share(alpha)
        with self._call() as (policy, said):
            from northstar_flows.running import search

            return search(policy, said, tolerance, alpha, _path(out))

    def forget(
        self, applicant: str, *, cohort: str | None = None, everywhere: bool = False,
        from_source: bool = False, allow_again: bool = False,
    ) -> Result:  # fmt: skip
        """Erase one person from the results and the published files. Runs then leave them out."""
        require(
            not (cohort and everywhere) and not (allow_again and from_source),
            "--cohort does not go with --everywhere, nor --allow-again with --from-source.",
        )
        applicant = arguments.applicant_id(applicant)
        with self._call(cohort=cohort) as (policy, out):
            from northstar.erasure import forget as erasing

            if allow_again:
                return erasing.allow_again(policy, out, applicant, cohort)
            return erasing.erase_person(
                policy, out, applicant, cohort, everywhere=everywhere, from_source=from_source
            )

    def prune(self, *, keep_days: float = arguments.KEEP_DAYS, dry_run: bool = False) -> Result:
        """Drop old, superseded runs. The result has those that were dropped, or would be."""
        arguments.in_range("--keep-days", keep_days)
        with self._call() as (policy, out):
            from northstar.publishing.changing import changing
            from northstar.warehouse import pruning
            from northstar.warehouse.results import open_results

            real = changing(policy, out, then=lambda: pruning.give_space_back(policy))
            with open_results(policy) if dry_run else real as results:
                runs = pruning.prunable(results, float(keep_days))
                if not dry_run:
                    pruning.drop_runs(results, runs)
            verb = "Would drop" if dry_run else "Dropped"
            out.say(f"{verb} {counted(len(runs), 'superseded run')} older than {keep_days:g} days.")
            return out.result(runs)

    def backup(self, out: File) -> Result:
        """Write the database and the policy to one file, and verify it."""
        with self._call() as (policy, said):
            from northstar.recovery.backup import backup

            return backup(policy, said, Path(out).expanduser())

    def restore(
        self, path: File | None = None, *, catch_up: bool = False, discard_published: bool = False,
        go_on: bool = False,
    ) -> Result:  # fmt: skip
        """Put a backup in the database's place, and catch up with what was published since."""
        if go_on:
            require(
                not (path or catch_up or discard_published),
                "--go-on goes alone: restore first, and read what is lacking.",
            )
            with self._call() as (policy, out):
                from northstar.recovery import holding

                return holding.go_on(policy, out)
        require(
            (path or catch_up or discard_published) and not (catch_up and discard_published),
            "name a backup, or give one of --catch-up, --discard-published and --go-on.",
        )
        from northstar.recovery.restore import restore, restore_in_place

        if path:
            with self._saying() as out:
                return restore(self.path, out, Path(path).expanduser(), discard=discard_published)
        with self._call() as (policy, out):
            return restore_in_place(policy, out, discard=discard_published)

    def _transcript(self) -> Transcript:
        # Suggested commands name the policy as it was given, while that still leads to it.
        is_same = self._as_given.absolute() == self.path
        return Transcript(self._as_given if is_same else self.path, self._display)

    @contextmanager
    def _call(
        self, *, is_quiet: bool = True, **given: object
    ) -> Iterator[tuple["Policy", Transcript]]:
        """Start a command whose `given` arguments must be text. An error keeps what it had said."""
        from northstar.policy.file import load_policy

        texts(**given)
        if is_quiet:
            quiet_prefect()
        with self._saying() as out:
            yield load_policy(self.path), out

    @contextmanager
    def _telling(self, **given: object) -> Iterator[tuple["Policy", Transcript]]:
        """Start a command that gives out decisions, which must not be outdated."""
        with self._call() as (policy, out):
            from northstar.publishing.behind import require_caught_up

            texts(**given)
            require_caught_up(policy)
            yield policy, out

    @contextmanager
    def _saying(self) -> Iterator[Transcript]:
        out = self._transcript()
        try:
            yield out
        except NorthstarError as error:
            error.result = out.result()
            raise


def quiet_prefect() -> None:
    """Keep Prefect's log, with its tracebacks, off the terminal. Its server still gets it."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def _as_stored(policy: "Policy", applicant: str) -> str:
    """Return how the results spell an id that was typed. Only an e-mail address can differ."""
    from northstar.warehouse.addresses import spellings_of
    from northstar.warehouse.results import open_results

    if "@" not in (applicant := arguments.applicant_id(applicant)):
        return applicant
    with open_results(policy) as results:
        return spellings_of(results, applicant)[0]


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)
