"""What a running workflow holds, and what it tells the terminal."""

import atexit

from snakemake.logging import logger

from aotd_paper.running import lock, progress

IS_BRIEF = not IS_MODULE and not any(
    getattr(workflow.output_settings, flag) for flag in ("dryrun", "verbose", "printshellcmds")
)
if IS_BRIEF:
    progress.mute(logger, lambda record: getattr(record, "event", "") == "run_info")
if workflow.is_main_process:
    for notice in NOTICES:
        logger.warning(f"Warning: {notice}")


def begin():
    try:
        lock.hold(RESULTS)
    except InputError as error:
        sys.exit(f"Error: {error}")
    lift_default_rate_limit()
    jobs = list(workflow.dag.needrun_jobs())
    warn_of_replacing(jobs)
    if IS_BRIEF:
        show_progress(jobs)
    if any(job.rule.name == "verify" for job in jobs):
        (LOGS / "verify.log").unlink(missing_ok=True)
        atexit.register(print_gate)  # after Snakemake's own last words


def lift_default_rate_limit():
    """Under it, each job leaves one more repeating timer. Hundreds of those occupy a core."""
    limiter = workflow.scheduler.job_rate_limiter
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def warn_of_replacing(jobs):
    if OUTPUT.resolve() != ROOT.resolve():
        return
    pending = {job.rule.name for job in jobs}
    default = checked(reading.read(DEFAULT_CONFIG))
    changed = [e for e in EXHIBITS if e.rule in pending and likeness.is_changed(e, CONFIG, default)]
    if changed:
        logger.warning(
            f"Warning: this config sets no `output`, so it replaces {len(changed)} of the committed "
            "exhibits in figures/ and tables/ with results of other settings.\n"
            "To keep them, stop now and add `output: build/NAME`. "
            "To get them back: git restore figures tables"
        )


def show_progress(jobs):
    seconds = progress.expected_seconds(RUNS.values(), RESOURCES / "archive")
    names = {job: f"{job.rule.name.partition('_')[2]}/{job.wildcards.get('name')}" for job in jobs}
    costs = {workflow.dag.jobid(job): seconds.get(name, 0) for job, name in names.items()}
    progress.Progress(costs).take_over(logger)


def print_gate():
    log = LOGS / "verify.log"
    print(log.read_text().rstrip() if log.exists() else "FAIL: the runs did not finish.")


def print_summary(log):
    if "all" in {job.rule.name for job in workflow.dag.targetjobs}:
        print((RESULTS / "summary.txt").read_text(), end="")
        print(f"Open {RESULTS / 'report.html'} or {RESULTS / 'exhibits.pdf'}")
    print(f"Snakemake's log: {', '.join(map(os.path.relpath, log))}")
