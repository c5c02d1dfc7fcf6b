"""Write the letters of the final cohorts into a folder."""

from collections import defaultdict
from pathlib import Path

from northstar.cohorts.keys import CohortKey
from northstar.commands.recording import describe_unapplied, unapplied
from northstar.errors import NorthstarError, counted, listed
from northstar.files.writer import distinct_file_name, replacing
from northstar.letters import letters, old_letters, round_letters
from northstar.policy import Policy
from northstar.publishing.exports import note_exports
from northstar.report.transcript import Result, Transcript
from northstar.warehouse.answers import read_answers
from northstar.warehouse.results import open_results

_MOST_NAMED = 20


def write_sample(out: Transcript, folder: Path) -> Result:
    """Write the built-in template, for someone to make their own from."""
    if (path := folder / letters.TEMPLATE.name).exists():
        raise NorthstarError(f"{path} exists, and may be your own by now. Delete it first.")
    with replacing(path) as partial:
        partial.write_bytes(letters.TEMPLATE.read_bytes())
    out.say(f"Wrote {path}")
    return out.result(paths=[path])


def write_letters(
    policy: Policy, out: Transcript, root: Path, cohort: str | None, template: Path | None
) -> Result:
    """Write a letter for each applicant of a final cohort, and note that as an export."""
    if policy.has_choices and cohort is not None:
        raise NorthstarError("In a round, one letter covers all choices. Leave out --cohort.")
    write, paths = letters.writer(template), []
    with open_results(policy) as results:
        runs, states = results.choose(cohort=cohort), results.ledger.states()
        final = [run for run in runs if states[run.key].is_final]
        stored = results.read_many(final, letters.TABLES, standing=True)
        answers = defaultdict(list)
        for answer in read_answers(results, cohorts=[run.cohort for run in final]):
            answers[answer.cohort].append(answer)
        if policy.has_choices:
            batches = {policy.name: round_letters.cases_of(results, policy, stored, answers)}
        else:
            batches = {
                each.run.cohort: letters.cases_of(results, policy, each, answers[each.run.cohort])
                for each in stored
            }
        pending = unapplied(results, policy)
    not_final = [each for each in states.values() if not each.is_final]
    if policy.has_choices:  # whose programmes share a folder
        not_final = [] if final else not_final[:1]
    for state in not_final:
        is_asked = cohort is None or state.key == CohortKey(cohort)
        if is_asked and (
            old := old_letters.other_letters(_folder(policy, root, state.key.name), ())
        ):
            out.warn(old_letters.describe(old, f'as "{state.key}" is {state.phase}'))
    if not final:
        raise NorthstarError(
            "Letters are for final cohorts, as runs change the others. Use `northstar finalize`."
        )
    # All are rendered first, so that a mistake in the template leaves no half of a batch.
    texts = [{case.applicant_id: write(case) for case in each} for each in batches.values()]
    for (batch, told), by_applicant in zip(batches.items(), texts, strict=True):
        folder = _folder(policy, root, batch)
        for applicant, name in letters.file_names(by_applicant).items():
            paths.append(path := folder / f"{name}{letters.suffix_of(template)}")
            with replacing(path, like=policy.database_path) as partial:
                partial.write_text(by_applicant[applicant], encoding="utf-8")
        out.say(f'Wrote {counted(len(by_applicant), "letter")} of "{batch}" to {folder}')
        if old := old_letters.other_letters(folder, paths):
            out.warn(old_letters.describe(old, "which these do not replace"))
        if overdue := sorted(case.applicant_id for case in told if case.is_overdue):
            out.warn(
                f"The deadline has passed for {counted(len(overdue), 'offer')}: "
                f"{listed(overdue, _MOST_NAMED)}. Run, and write the letters again before you "
                "send any."
            )
    for run in (run for run in runs if run not in final):
        out.warn(f'Cohort "{run.cohort}" is open, so it gets no letters.')
    for said in describe_unapplied({r.key: pending[r.key] for r in final if r.key in pending}):
        out.warn(f"{said} Some letters may be out of date: run, and write them again.")
    folders = [old_letters.as_noted(policy, _folder(policy, root, run.cohort)) for run in final]
    note_exports(policy, out, final, folders)
    return out.result(final, paths)


def _folder(policy: Policy, root: Path, cohort: str) -> Path:
    if policy.has_choices:
        return root / distinct_file_name(policy.name)
    return root / distinct_file_name(cohort) if policy.source.cohort else root
