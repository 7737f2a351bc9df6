"""Starting a job, and showing how it stands."""

from functools import partial

from wellposed.app.controls import kit
from wellposed.app.controls.doubts import without_folder
from wellposed.app.controls.terms import sentence
from wellposed.app.display import Node
from wellposed.app.jobs import Analysis, Job
from wellposed.app.session import Session

DEFAULT_SEED = 1
_ENDS = {"done": "Done.", "cancelled": "Cancelled. Nothing was changed."}


def start_job(session: Session, analysis: Analysis) -> None:
    if not session.is_fitting:
        session.workspace.jobs[session.name] = Job(session.workspace.folder, session.name, analysis)


def progress(session: Session, hint: str) -> list[Node]:
    """The button that cancels the open file's job, and its status; or else the `hint`."""
    job = session.job
    status = kit.say("quiet", _ENDS.get(job.state, hint) if job else hint, visible=True, align="center")
    if job is not None and job.active:
        status = kit.say("working", job.status[:1].upper() + job.status[1:], visible=True, align="center")

    def cancel() -> None:
        if job is not None:
            job.cancel()

    return [kit.button("Cancel", cancel, visible=job is not None and job.state == "running"), status]


def failures(session: Session) -> Node:
    """Each fit that has failed, on whatever step and file the user is, until it is dismissed."""
    jobs, rows = session.workspace.jobs, []
    for name, job in jobs.items():
        if job.state == "failed":
            said = f"The fit of {name} failed. {sentence(without_folder(job.error, session))}"
            dismiss = kit.button("Dismiss", partial(jobs.pop, name, None), "link", align="center")
            rows.append(kit.row(kit.say("alert", said), dismiss, identity=name))
    return kit.column(*rows, identity="failures")
