"""Instances, a job per run, and a bundle of records per study."""

SOLVER_DIGEST = digests.of_solver() + digests.of_modules("running.solve")


localrules:
    provenance,
    paper_first,


rule paper_first:
    """Further studies wait for this. They take it as ancient, so a redrawn plot redoes no run."""
    input:
        PAPER_FILES,
    output:
        RESULTS / "instances/paper.stamp",
    log:
        LOGS / "paper_first.log",
    conda:
        ENVIRONMENT
    shell:
        "touch {output:q} 2> {log:q}"


AFTER_THE_PAPER = ancient(str(RESULTS / "instances/paper.stamp"))


rule kernels:
    output:
        RESULTS / "instances/kernels.stamp",
    log:
        LOGS / "kernels.log",
    params:
        code=SOLVER_DIGEST,
    priority: 10
    resources:
        mem_mb=1000,
        runtime=10,
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper kernels {output:q} > {log:q} 2>&1"


rule instance:
    input:
        lambda wildcards: [AFTER_THE_PAPER] * (INSTANCES[wildcards.name].problem == plan.PRINTED_SWING),
    output:
        RESULTS / "instances/{name}.npz",
    log:
        LOGS / "instances/{name}.log",
    params:
        recipe=lambda wildcards: json.dumps(
            plan.recipe(CONFIG, INSTANCES[wildcards.name]), sort_keys=True
        ),
        code=lambda wildcards: SOLVER_DIGEST + FACTORY_DIGESTS[INSTANCES[wildcards.name].problem],
    priority: 5
    group:
        "instances"
    resources:
        mem_mb=600,
        runtime=3,
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper instance {params.recipe:q} {output:q} > {log:q} 2>&1"


for study in dict.fromkeys(run.study for run in RUNS.values()):

    rule:
        name:
            f"solve_{study}"
        input:
            instance=of_run(study, instance_of),
            kernels=rules.kernels.output,
            after=[AFTER_THE_PAPER] * (study in ("audit", "limits")),
        output:
            RESULTS / "runs" / study / "{name}.json",
        log:
            LOGS / "runs" / study / "{name}.log",
        params:
            run=of_run(study, lambda run: run.to_json()),
            cap=of_run(study, lambda run: demands.memory_cap_mb(CONFIG, run)),
            code=SOLVER_DIGEST,
        priority: urgency(study)
        group:
            of_run(study, lambda run: "short" if demands.is_short(run) else None)
        threads: of_run(study, lambda run: demands.threads(CONFIG, run))
        resources:
            mem_mb=of_run(study, lambda run: demands.memory_mb(CONFIG, run)),
            runtime=of_run(study, demands.minutes),
        conda:
            ENVIRONMENT
        shell:
            "aotd_paper solve {params.run:q} {input.instance:q} {threads} "
            "{params.cap} {output:q} > {log:q} 2>&1"


for study, runs in STUDIES.items():

    rule:
        name:
            f"bundle_{study}"
        input:
            [RESULTS / f"runs/{run.name}.json" for run in runs],
        output:
            update(BUNDLES[study]),
        log:
            LOGS / f"studies/{study}.log",
        params:
            code=digests.of_modules("records.store"),
        priority: 10
        localrule: True
        conda:
            ENVIRONMENT
        shell:
            "aotd_paper bundle {output:q} {input:q} > {log:q} 2>&1"


if "theory" in STUDIES:

    rule directions:
        input:
            instance=instance_of(STUDIES["theory"][0]),
            kernels=rules.kernels.output,
        output:
            PROBES["directions"],
        log:
            LOGS / "directions.log",
        params:
            study=json.dumps(CONFIG["theory"], sort_keys=True),
            code=SOLVER_DIGEST + digests.of_modules("running.directions"),
        resources:
            mem_mb=1000,
            runtime=10,
        conda:
            ENVIRONMENT
        shell:
            "aotd_paper directions {params.study:q} {input.instance:q} {output:q} "
            "> {log:q} 2>&1"


for probe, runs in {"asymptotics": STUDIES.get("theory"), "factorisation": TIMED}.items():
    if runs:

        rule:
            name:
                probe
            input:
                instances=[instance_of(run) for run in runs],
                kernels=rules.kernels.output,
                after=AFTER_THE_PAPER,
            output:
                PROBES[probe],
            log:
                LOGS / f"{probe}.log",
            params:
                command=probe,
                runs=json.dumps([run.to_json() for run in runs]),
                code=SOLVER_DIGEST + digests.of_modules(f"running.{probe}"),
            resources:
                mem_mb=4000,
                runtime=60,
            conda:
                ENVIRONMENT
            shell:
                "aotd_paper {params.command} {output:q} {params.runs:q} {input.instances:q} "
                "> {log:q} 2>&1"


rule provenance:
    input:
        BUNDLES.values(),
    output:
        PROVENANCE,
    log:
        LOGS / "provenance.log",
    params:
        config=json.dumps({key: value for key, value in CONFIG.items() if key != "output"}),
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper provenance {output:q} {params.config:q} {input:q} > {log:q} 2>&1"


rule archive:
    """Replace the committed records with this output's."""
    input:
        ARCHIVED_FILES,
    log:
        LOGS / "archive.log",
    params:
        folder=str(ROOT / "resources/archive"),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "aotd_paper archive {params.folder:q} {input:q} > {log:q} 2>&1"
