"""The commands of the queue systems that are known by name, and how to read what they print."""

import re
from collections.abc import Callable
from dataclasses import dataclass

Listing = dict[str, str]  # the jobs that wait or run: by id, the name if the system gives it


def _ids(printed: str) -> Listing:
    return dict.fromkeys(printed.split(), "")


def _unended(*final_states: str) -> Callable[[str], Listing]:
    """For lines of id, state and name. A state that we do not know counts as alive."""

    def read(printed: str) -> Listing:
        rows = (line.split(None, 2) for line in printed.splitlines())
        return {it[0]: it[2].strip() for it in rows if len(it) == 3 and it[1] not in final_states}

    return read


@dataclass(frozen=True)
class System:
    """The defaults are for a system that a study describes by its three commands."""

    submit: tuple[str, ...] = ()  # the user's options stand in for {{options}}
    status: tuple[str, ...] = ()
    cancel: tuple[str, ...] = ()
    id_pattern: str = r"(\S+)\s*\Z"
    read_listing: Callable[[str], Listing] = _ids
    lists_names: bool = False
    none_listed: str | None = None  # what `status` may fail with if there is no job
    reads_stdin: bool = False  # `submit` takes the script there
    # Options that would rename the job, make several of it, hide it from `status` or wait for it.
    reserved: str | None = None


def _words(line: str) -> tuple[str, ...]:
    return tuple(line.split())


SYSTEMS = {
    "slurm": System(
        _words("sbatch --parsable --output={{pattern}} {{options}} --job-name={{name}} {{script}}"),
        (*_words("squeue --noheader --all --states=all --user={{user}}"), "--format=%i %t %j"),
        _words("scancel {{job}}"),
        r"(?m)^(\d+)(?:;\S+)?\s*\Z",
        _unended("BF", "CA", "CD", "DL", "F", "NF", "OOM", "PR", "TO"),
        lists_names=True,
        reserved=r"-[JaWMQ].*|--(job-name|array|wait|wrap|test-only|clusters?|quiet)(=.*)?",
    ),
    # Only `qstat -f` prints whole names, and it lists everybody's jobs. So one name serves a run.
    "pbs": System(
        _words("qsub -S /bin/bash -j oe -o queue.log {{options}} -N {{run}} {{script}}"),
        _words("qselect -u {{user}} -N {{run}}"),
        _words("qdel {{job}}"),
        reserved=r"-[NJtIz].*|(-W)?block=.*",
    ),
    "lsf": System(
        _words("bsub -o queue.log {{options}} -J {{name}}"),
        (*_words("bjobs -noheader -u {{user}} -o"), "jobid stat job_name"),
        _words("bkill {{job}}"),
        r"Job <(\d+)>",
        _unended("DONE", "EXIT"),
        lists_names=True,
        none_listed="No unfinished job found",
        reads_stdin=True,
        reserved=r"-J|-K|-I\w*",
    ),
}

# After this, a busy queue may still be working on the job.
TIMED_OUT = re.compile(r"timed? ?out", re.IGNORECASE)
# A refusal in these words is for the study's settings, and no waiting will mend it.
LASTING_REFUSAL = re.compile(
    r"(invalid|unrecognized|illegal|unknown|no such|bad) (\S+ ){0,2}"
    r"(option|partition|queue|account|qos|resource|attribute|specification)"
    r"|node configuration is not available",
    re.IGNORECASE,
)
