include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process MANIFEST {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path listing
    path scans
    tuple val(names), path(metadata, stageAs: 'metadata'), path(chrom_sizes, stageAs: 'chrom_sizes'), path(bins, stageAs: 'bins')
    val settings
    val megabytes

    output:
    path 'manifest.json', emit: manifest
    path 'plan_*.json', emit: plans
    path 'sizes.json', emit: sizes

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_manifest.py --settings ${quote(settings)} --listing ${listing} --names ${quote(names)} ${scans}
    """

    stub:
    """
    touch manifest.json
    echo '{"number": 0, "files": []}' >plan_0000.json
    echo '{"shape": {"cells": 3}, "ingest": [1024]}' >sizes.json
    """
}
