"""In place of runs.smk: the studies' records come from an archive."""

RESTORED = {}
for path in ARCHIVED_FILES:
    if not (ARCHIVE / path.name).exists():
        sys.exit(f"Error: the archive has no {ARCHIVE / path.name}")
    content = digests.of_files([ARCHIVE / path.name])
    RESTORED[path.name] = STAMPS.ask([path], [], content, digests.of_modules("records.archive"))


rule restore:
    input:
        redo_stale,
        source=ARCHIVE / "{name}",
    output:
        RESULTS / "studies/{name}",
    log:
        LOGS / "studies/{name}.log",
    params:
        job=command(lambda wildcards: RESTORED[wildcards.name]),
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "{params.job} restore {output:q} {input.source:q} > {log:q} 2>&1"
