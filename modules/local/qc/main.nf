include { limitThreads ; memoryFor ; quote } from '../../../subworkflows/local/utils/tasks'

process QC {
    label 'process_low'
    memory { memoryFor(megabytes, task) }

    input:
    path counts
    stdin
    tuple val(names), path(tables, stageAs: 'table_??')
    val settings
    val megabytes

    output:
    path 'qc.npz', emit: qc
    path 'kept.npz', emit: kept
    path 'imputations.json', emit: imputations
    path 'tasks.json', emit: tasks

    script:
    """
    ${limitThreads(task.cpus)}
    cat >roster.json
    scuddo_qc.py --settings ${quote(settings)} --roster roster.json --names ${quote(names)} ${counts}
    """

    stub:
    """
    touch qc.npz kept.npz imputations.json
    echo '{"cells": 3, "landmarks": 2, "megabytes": {}, "imputations": [
        {"name": "chr1", "files": ["chromosome_000.npz"]}, {"name": "chr2", "files": ["chromosome_001.npz"]}
    ]}' >tasks.json
    """
}
