"""Instances, a job per run, and a bundle of records per study."""

SOLVER_DIGEST = digests.of_solver() + digests.of_modules("running.solve")
MODELLING_DIGEST = digests.of_modelling()
INSTANCE_STAMPS = {name: instance_stamp(run) for name, run in INSTANCES.items()}
REUSED = likeness.Reused({}, [])
if "reuse" in CONFIG:

    include: "reuse.smk"


SOLVED = [run for run in RUNS.values() if run.name not in REUSED.runs]
RUN_STAMPS = {run: STAMPS.ask([record_of(run)], *sources_of(run)) for run in SOLVED}
# A priority belongs to a rule, so a study's longest runs have a rule of their own.
RUN_NAMES = {}
for run in SOLVED:
    RUN_NAMES.setdefault((run.study, demands.is_longest(run)), []).append(run.name.split("/")[1])


localrules:
    provenance,


rule kernels:
    input:
        redo_stale,
    output:
        RESULTS / "instances/kernels.stamp",
    log:
        LOGS / "kernels.log",
    params:
        job=stamped([RESULTS / "instances/kernels.stamp"], [], SOLVER_DIGEST),
    priority: 10
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "{params.job} kernels {output:q} > {log:q} 2>&1"


rule instance:
    input:
        redo_stale,
    output:
        RESULTS / "instances/{name}.npz",
    log:
        LOGS / "instances/{name}.log",
    params:
        recipe=lambda wildcards: json.dumps(
            plan.recipe(CONFIG, INSTANCES[wildcards.name]), sort_keys=True
        ),
        job=command(lambda wildcards: INSTANCE_STAMPS[wildcards.name]),
    priority: 10
    group:
        "instances"
    resources:
        mem_mb=600,
        runtime=3,
    conda:
        ENVIRONMENT
    shell:
        "{params.job} instance {params.recipe:q} {output:q} > {log:q} 2>&1"


for (study, is_longest), names in RUN_NAMES.items():

    rule:
        name:
            f"{'longest' if is_longest else 'solve'}_{study}"
        wildcard_constraints:
            name="|".join(map(re.escape, names)),
        input:
            instance=of_run(study, instance_of),
            kernels=rules.kernels.output,
        output:
            RESULTS / "runs" / study / "{name}.json",
        log:
            LOGS / "runs" / study / "{name}.log",
        params:
            run=of_run(study, lambda run: run.to_json()),
            workers=workers_of(study),
            cap=of_run(study, lambda run: demands.memory_cap_mb(CONFIG, run)),
            tunables=of_run(study, demands.glibc_tunables),
            users_code=of_run(study, lambda run: shlex.quote(users_code(run))),
            job=command(of_run(study, RUN_STAMPS.get)),
        priority: FIRST if is_longest else urgency(study)
        group:
            of_run(study, lambda run: "short" if demands.is_short(run) else None)
        threads: of_run(study, lambda run: demands.threads(CONFIG, run, CORES))
        resources:
            mem_mb=of_run(study, lambda run: demands.memory_mb(CONFIG, run, CORES)),
            runtime=of_run(study, demands.minutes),
        conda:
            ENVIRONMENT
        shell:
            "GLIBC_TUNABLES={params.tunables:q} {params.job} solve {params.run:q} "
            "{input.instance:q} {params.workers} {params.cap} {output:q} {params.users_code} "
            "> {log:q} 2>&1"


for study, runs in STUDIES.items():

    rule:
        name:
            f"bundle_{study}"
        input:
            [record_of(run) for run in runs],
        output:
            update(BUNDLES[study]),
        log:
            LOGS / f"studies/{study}.log",
        params:
            job=stamped(
                [BUNDLES[study]], map(record_of, runs), digests.of_modules("records.store")
            ),
        priority: 10
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "{params.job} bundle {output:q} {input:q} > {log:q} 2>&1"


for probe, runs in PROBED_RUNS.items():
    if probe not in REUSED.probes:
        asked = CONFIG["theory"] if probe == "directions" else [run.to_json() for run in runs]

        rule:
            name:
                probe
            input:
                instances=[instance_of(run) for run in runs],
                kernels=rules.kernels.output,
            output:
                PROBES[probe],
            log:
                LOGS / f"{probe}.log",
            params:
                command=probe,
                asked=json.dumps(asked, sort_keys=True),
                tunables=demands.LARGE_PAGES,
                job=stamped(
                    [PROBES[probe]],
                    map(instance_of, runs),
                    asked,
                    digests.of_modules(f"running.{probe}"),
                ),
            priority: FIRST
            resources:
                mem_mb=4000,
                runtime=60,
            conda:
                ENVIRONMENT
            shell:
                "GLIBC_TUNABLES={params.tunables:q} {params.job} {params.command} "
                "{output:q} {params.asked:q} {input.instances:q} > {log:q} 2>&1"


rule provenance:
    input:
        BUNDLES.values(),
    output:
        PROVENANCE,
    log:
        LOGS / "provenance.log",
    params:
        config=CONFIG_JSON,
        job=stamped([PROVENANCE], BUNDLES.values(), CONFIG_JSON),
    conda:
        ENVIRONMENT
    shell:
        "{params.job} provenance {output:q} {params.config:q} {input:q} > {log:q} 2>&1"


rule archive:
    """Replace the committed records with this output's."""
    input:
        ARCHIVED_FILES,
    log:
        LOGS / "archive.log",
    params:
        folder=str(ROOT / "resources/archive"),
        job=command(),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "{params.job} archive {params.folder:q} {input:q} > {log:q} 2>&1"
