"""The runs that an archive holds already are copied from it, in one job for each study."""

try:
    done = {run for run in RUNS.values() if STAMPS.is_fresh(record_of(run), *sources_of(run))}
    REUSED = likeness.reusable(Path(CONFIG["reuse"]), CONFIG, list(RUNS.values()), users_code, done)
except (InputError, OSError) as error:
    sys.exit(f"Error: {error}")
REUSE_DIGEST = digests.of_modules("records.archive")
REUSED_BY_STUDY = {}
for name in REUSED.runs:
    REUSED_BY_STUDY.setdefault(RUNS[name].study, []).append(RUNS[name])


for study, runs in REUSED_BY_STUDY.items():
    twins = [REUSED.runs[run.name] for run in runs]

    rule:
        name:
            f"reuse_{study}"
        input:
            redo_stale,
        output:
            [record_of(run) for run in runs],
        log:
            LOGS / f"studies/{study}.reuse.log",
        params:
            folder=CONFIG["reuse"],
            requests=[
                json.dumps([run.to_json(), twin.run.name, placed(record_of(run))])
                for run, twin in zip(runs, twins)
            ],
            job=stamped(
                list(map(record_of, runs)),
                [],
                [(run.to_json(), twin.began, twin.users_code) for run, twin in zip(runs, twins)],
                REUSE_DIGEST,
            ),
        priority: 10
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "{params.job} reuse {params.folder:q} {params.requests:q} > {log:q} 2>&1"


for probe in REUSED.probes:
    source = Path(CONFIG["reuse"], f"{probe}.json")

    rule:
        name:
            probe
        input:
            redo_stale,
        output:
            PROBES[probe],
        log:
            LOGS / f"{probe}.log",
        params:
            source=str(source),
            job=stamped([PROBES[probe]], [], digests.of_files([source]), REUSE_DIGEST),
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "{params.job} restore {output:q} {params.source:q} > {log:q} 2>&1"
