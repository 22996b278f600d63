"""In place of runs.smk: the studies' records come from an archive."""


rule restore:
    input:
        ARCHIVE / "{name}",
    output:
        RESULTS / "studies/{name}",
    log:
        LOGS / "studies/{name}.log",
    localrule: True
    conda:
        ENVIRONMENT
    shell:
        "cp {input:q} {output:q} 2> {log:q}"
