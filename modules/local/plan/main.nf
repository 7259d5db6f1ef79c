include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process PLAN {
    label 'process_low'
    memory { memoryFor(megabytes, task.cpus, task.attempt) }

    input:
    path listing
    path scans
    tuple val(names), path(metadata, stageAs: 'metadata'), path(chrom_sizes, stageAs: 'chrom_sizes'), path(bins, stageAs: 'bins'), path(cells, stageAs: 'cells')
    val settings
    val megabytes

    output:
    path 'roster.json', emit: roster
    path 'plan_*.json', emit: plans
    path 'sizes.json', emit: sizes

    script:
    """
    ${limitThreads(task.cpus)}
    scuddo_plan.py --settings ${quote(settings)} --listing ${listing} --names ${quote(names)} ${scans}
    """

    stub:
    """
    echo '{"readings": []}' >roster.json
    echo '{"number": 0, "files": []}' >plan_0000.json
    echo '{"cells": 3, "ingest": [1024]}' >sizes.json
    """
}
